# `mkdocs build` writes the manual to site/. It works from disk, and fetches nothing.
site_name: creditesg
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  /generate/
  *.py
  __pycache__/
hooks: [docs/site/hooks.py]
plugins:
  - search:
      # Keys are found by any part, as `market.supplied.credit` is by "supplied".
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)'
  - offline
extra:
  # The plugin fetches a script unless a polyfill has this name.
  polyfills: [site/iframe-worker.js]
extra_css: [site/manual.css]
theme:
  name: material
  font: false
  palette: {primary: blue grey}
  features: [content.code.copy, navigation.footer, navigation.tabs]
markdown_extensions:
  - pymdownx.superfences
  - sane_lists
  - toc:
      permalink: true
      # A heading then has the anchor that a git host gives it.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Tasks:
      - tasks/inputs.md
      - tasks/report.md
      - tasks/export.md
      - tasks/goes.md
      - tasks/check.md
      - tasks/portfolio.md
      - tasks/liability-curves.md
      - tasks/migration.md
      - tasks/compare.md
      - tasks/approve.md
      - tasks/audit.md
      - tasks/schedule.md
      - tasks/prefect.md
      - tasks/notebook.md
      - tasks/large-runs.md
      - tasks/upkeep.md
  - Methods:
      - methods/fund-model.md
      - methods/criteria.md
      - methods/markets.md
      - methods/migration.md
      - methods/eigenvalue-model.md
      - methods/portfolio.md
      - methods/liability-curves.md
      - methods/single-names.md
      - methods/validation.md
  - Reference:
      - reference/commands.md
      - reference/config.md
      - reference/input-files.md
      - reference/scenario-files.md
      - reference/tables.md
      - reference/criteria.md
      - reference/python.md
      - reference/records.md
      - reference/compatibility.md
      - reference/performance.md
      - bundled-data.md
      - reference/architecture.md
      - contributing.md
  - Glossary: glossary.md
