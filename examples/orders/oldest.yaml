# One of four ways to order the incident log, compared in docs/orders.md: oldest first.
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
        order: oldest
        rules:
          - process: Moderate
          - {when: data.priority == "1 - Critical", process: Critical}
          - {when: data.priority == "2 - High", process: High}
          - {when: data.priority == "4 - Low", process: Low}
        departments:
          - name: Support
            processes:
              - {name: Critical, sla: 4h}
              - {name: High, sla: 1d}
              - {name: Moderate, sla: 3d}
              - {name: Low, sla: 7d}
