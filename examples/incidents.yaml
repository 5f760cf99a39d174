# For the walk-through in docs/incidents.md: a service desk's backlog, worst incidents first.
tenants:
  - name: Service Desk
    users:
      - {name: desk-lead, password: "${STAFF_PASSWORD}", roles: [supervisor]}
      - {name: desk-1, password: "${STAFF_PASSWORD}", capacity: {workitem: 8}}
      - {name: desk-2, password: "${STAFF_PASSWORD}", capacity: {workitem: 8}}
      - {name: desk-3, password: "${STAFF_PASSWORD}", capacity: {workitem: 8}}
      - {name: desk-4, password: "${STAFF_PASSWORD}", capacity: {workitem: 8}}

    solutions:
      - name: Incidents
        timezone: UTC  # The log does not say which zone its times are in.
        rules:
          - process: Moderate
          - {when: data.priority == "1 - Critical", process: Critical}
          - {when: data.priority == "2 - High", process: High}
          - {when: data.priority == "4 - Low", process: Low}
        departments:
          - name: Support
            # No ageing here: the log spans a year, and age would outweigh these priorities.
            processes:
              - {name: Critical, sla: 4h, priority: 400}
              - {name: High, sla: 1d, priority: 300}
              - {name: Moderate, sla: 3d, priority: 200}
              - {name: Low, sla: 7d, priority: 100}
