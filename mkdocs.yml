site_name: Spectrail
site_dir: build/manual
use_directory_urls: false # so that it can be read from the disk
hooks: [scripts/manual_hooks.py]

theme:
  name: material
  font: false # the default would be fetched from the web
  features: [navigation.sections, content.code.copy]

extra_css: [manual.css]

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - installing.md
  - Guides:
      - Overview: guides/index.md
      - guides/training.md
      - guides/dataset.md
      - guides/migrating.md
      - guides/editing.md
      - guides/server.md
  - Ways to call it:
      - python.md
      - cli.md
      - api.md
  - What it computes:
      - features.md
      - models.md
      - descriptors.md
      - voice.md
      - partials.md
      - filter-banks.md
      - stretch.md
      - pictures.md
  - Data and machines:
      - audio.md
      - manifests.md
      - datasets.md
      - deployment.md
      - gpu.md
      - performance.md
  - Reference:
      - Options: reference/options.md
      - Python functions: reference/python.md
      - gRPC messages: reference/grpc.md
      - glossary.md
      - changelog.md
  - For contributors:
      - contributing.md
      - architecture.md
      - algorithms.md
      - benchmarks.md
