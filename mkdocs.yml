site_name: ras-hybrid
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false  # so that the built site also opens from the disk
extra_css: [site.css]
exclude_docs: |
  *.py
  __pycache__/
markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - README.md
  - quickstart.ja.md
  - Guide:
      - guide/start.md
      - guide/effects.md
      - guide/own-tables.md
      - guide/trade.md
      - guide/comparing.md
      - guide/choosing.md
  - Reference:
      - reference/layouts.md
      - reference/regions.md
      - reference/methods.md
      - reference/accuracy.md
      - reference/impact.md
      - reference/analysis.md
      - reference/exporting.md
      - reference/run-files.md
      - reference/runs.md
      - reference/tuning.md
      - reference/operators.md
      - reference/minimise.md
      - reference/balancing.md
      - reference/updating.md
      - reference/models.md
      - reference/formats.md
      - reference/files.md
      - reference/api.md
      - reference/speed.md
      - reference/sources.md
  - The project:
      - upgrading.md
      - contributing.md
      - architecture.md
