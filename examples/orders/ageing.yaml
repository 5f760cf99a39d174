# One of four ways to order the incident log, compared in docs/orders.md: priority with ageing.
tenants:
  - name: Service Desk
    users:
      - {name: desk-1}
      - {name: desk-2}
      - {name: desk-3}
      - {name: desk-4}
      - {name: desk-5}
      - {name: desk-6}
    solutions:
      - name: Incidents
        order: priority
        rules:
          - process: Moderate
          - {when: data.priority == "1 - Critical", process: Critical}
          - {when: data.priority == "2 - High", process: High}
          - {when: data.priority == "4 - Low", process: Low}
        departments:
          - name: Support
            processes:
              - {name: Critical, sla: 4h, priority: {start: 400, per_hour: 1}}
              - {name: High, sla: 1d, priority: {start: 300, per_hour: 1}}
              - {name: Moderate, sla: 3d, priority: {start: 200, per_hour: 1}}
              - {name: Low, sla: 7d, priority: {start: 100, per_hour: 1}}
