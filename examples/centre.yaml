# A small centre to start from. docs/configuration.md explains every key.
tenants:
  - name: Northwind Repairs
    skills: [warranty, german]

    calendars:
      workshop:
        timezone: Europe/Berlin
        hours:
          mon-fri: "08:00-18:00"
          sat: "09:00-13:00"
        holidays: [DE-BE, 2027-12-24]

    users:
      - name: lead
        password: ${STAFF_PASSWORD}
        roles: [supervisor]
      - name: senior
        password: ${STAFF_PASSWORD}
        skills: {warranty: 5, german: 4}
        capacity: {workitem: 2, chat: 3, email: 1}
      - name: junior
        password: ${STAFF_PASSWORD}
        skills: {warranty: 2}

    dispositions: [repaired, quoted, no action]

    channels:
      chat:
        support: {solution: Repairs}
      email:
        support: {solution: Repairs, mailbox: help@example.com}

    solutions:
      - name: Repairs
        timezone: Europe/Berlin
        rules:
          - process: Quotes
          - when: data.under_warranty
            process: Warranty
          - name: costly device
            when: data.value > 1500
            set: {priority: 300}
          - name: escalate when late
            overdue: true
            compute: {priority: priority + 500}
        departments:
          - name: Workshop
            processes:
              - name: Warranty
                sla: 6h
                calendar: workshop
                priority: {start: 100, per_hour: 5}
                route:
                  - {last_agent: true, for: 5m}
                  - {skills: warranty >= 4, for: 30m}
                  - {skills: warranty}
              - name: Quotes
                sla: 2d
                calendar: workshop
                priority: {start: 20, per_hour: 2}
