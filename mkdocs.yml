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
  - How to run a team:
      - console.md
      - channels.md
      - mail.md
      - callbacks.md
      - looking-ahead.md
      - reports.md
      - simulation.md
      - journeys.md
  - How to integrate:
      - importing.md
      - strategies.md
      - moving.md
  - How to operate:
      - operating.md
      - failover.md
      - accounts.md
      - single-sign-on.md
      - security.md
      - SECURITY.md
  - Reference:
      - configuration.md
      - commands.md
      - api.md
      - import-formats.md
      - scxml.md
      - python.md
      - limits.md
      - glossary.md
      - Genesys APIs:
          - compatibility/iwd.md
          - compatibility/gms.md
          - compatibility/gws.md
          - compatibility/context-services.md
          - compatibility/ors.md
  - Explanation:
      - routing.md
      - architecture.md
      - performance.md
      - CONTRIBUTING.md
