site_name: gr-rcsm
site_description: Repetition-coded generalized spatial modulation for GNU Radio
site_dir: build-manual

theme:
  name: material
  font: false # no request to a font service
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]

hooks: [scripts/lib/mkdocs_equations.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            filters: ["!^_", "!^(on_|general_work|work$|forecast|describe_port)"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            docstring_section_style: list
            extensions: [scripts/lib/griffe_keywords.py]

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

nav:
  - Start:
      - index.md
      - install.md
      - first-link.md
      - own-detector.md
      - on-the-air.md
  - Simulate:
      - conventions.md
      - blocks.md
      - python-api.md
      - command.md
      - detectors.md
      - soft-bits.md
      - iterative.md
      - codebooks.md
      - other-schemes.md
      - codes.md
      - channels.md
      - multipath.md
      - channel-files.md
      - sweeps.md
      - comparing-schemes.md
      - own-parts.md
      - theory.md
      - choosing-a-scheme.md
      - figures.md
  - On the air:
      - packets.md
      - receiver.md
      - single-carrier.md
      - ofdm.md
      - switched.md
      - recordings.md
      - one-way.md
      - radios.md
      - diagnosis.md
      - ip-link.md
      - air.md
  - Reference:
      - reference.md
      - burst-format.md
      - ofdm-format.md
      - switched-format.md
      - station-format.md
      - transfer-format.md
      - file-formats.md
      - performance.md
      - limits.md
      - glossary.md
  - Project:
      - architecture.md
      - contributing.md
      - changelog.md
