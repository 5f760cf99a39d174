site_name: Cordboard
use_directory_urls: false
exclude_docs: "/*.py\n__pycache__"
hooks: [docs/outside_files.py]
theme:
  name: readthedocs
  highlightjs: false  # It would come from another host.
extra_css: [site.css]
markdown_extensions:
  - toc: {permalink: true}
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Tutorial:
      - tutorial.md
      - incidents.md
  - How to run a team:
      - how-to/set-up.md
      - how-to/chat.md
      - how-to/mailbox.md
      - how-to/deadlines.md
      - how-to/desk.md
      - how-to/supervise.md
      - how-to/try-a-change.md
  - How to integrate:
      - how-to/send-tasks.md
      - how-to/import.md
      - how-to/strategy.md
      - how-to/move-from-genesys.md
  - How to operate:
      - how-to/install.md
      - how-to/accounts.md
      - how-to/back-up.md
      - how-to/delete.md
      - how-to/failover.md
  - Reference:
      - glossary.md
      - For the team:
          - configuration.md
          - console.md
          - channels.md
          - mail.md
          - callbacks.md
          - journeys.md
          - looking-ahead.md
          - reports.md
          - simulation.md
      - For integrators:
          - api.md
          - import-formats.md
          - strategies.md
          - scxml.md
          - python.md
          - limits.md
      - For operators:
          - commands.md
          - operating.md
          - accounts.md
          - single-sign-on.md
      - Genesys APIs:
          - compatibility/iwd.md
          - compatibility/gms.md
          - compatibility/gws.md
          - compatibility/context-services.md
          - compatibility/ors.md
  - Explanation:
      - routing.md
      - orders.md
      - accuracy.md
      - performance.md
      - security.md
  - The project:
      - architecture.md
      - CONTRIBUTING.md
      - SECURITY.md
