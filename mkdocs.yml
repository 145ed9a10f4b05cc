site_name: sis-sweep
site_description: Parameter sweeps of SIS epidemics on networks
strict: true
use_directory_urls: false # so that the site also opens from a folder
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
  meanings.toml
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [site.css]
plugins: [search]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc:
      permalink: true
nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - glossary.md
  - Set up a sweep:
      - config.md
      - network-files.md
      - models.md
      - answers.md
      - own-code.md
  - Run it and read it:
      - analysis.md
      - store.md
      - deployment.md
  - Look up:
      - commands.md
      - api.md
  - Evidence:
      - reproduction.md
      - performance.md
  - Develop:
      - architecture.md
      - contributing.md
