# `make docs` builds the manual into build/site. The site loads nothing from the network.
site_name: ParaLES
site_description: Large-eddy simulation of incompressible turbulence, in Python
site_dir: build/site
strict: true
hooks: [scripts/site_hooks.py]
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md, parales]

validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon: { logo: material/weather-windy }
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette: { primary: blue grey, accent: deep orange }
extra_css: [site/style.css]
extra:
  generator: false
  polyfills: [site/iframe-worker.js]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that GitHub makes, so that one link serves in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

nav:
  - Home: index.md
  - Getting started:
      - install.md
      - first-run.md
  - Worked examples:
      - examples/taylor-green.md
      - examples/channel.md
      - examples/atmospheric-layer.md
      - examples/stl-body.md
      - examples/own-physics.md
      - examples/slurm.md
  - Setting up a flow:
      - settings.md
      - cases.md
      - flows.md
      - les.md
      - bodies.md
      - inflow.md
      - curved.md
      - petsc.md
      - files.md
  - Running:
      - cluster.md
      - warnings.md
      - python.md
  - Results:
      - statistics.md
      - post-processing.md
      - formats.md
  - Reference:
      - method.md
      - time.md
      - validation.md
      - performance.md
      - api.md
      - glossary.md
  - Development:
      - contributing.md
      - architecture.md
      - changelog.md
