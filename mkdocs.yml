site_name: ccm
site_description: Proved distributed control of networked robots, on ROS 2
use_directory_urls: false  # so that the pages in site/ can be read with no server

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

hooks: [docs/source_links.py]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: /source/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format

# The reader's browser fetches KaTeX, as it does Mermaid for the theme. The build fetches nothing.
extra_css:
  - https://unpkg.com/katex@0.16/dist/katex.min.css
extra_javascript:
  - https://unpkg.com/katex@0.16/dist/katex.min.js
  - https://unpkg.com/katex@0.16/dist/contrib/auto-render.min.js
  - assets/equations.js

nav:
  - Home: README.md
  - Getting started:
      - getting-started/install.md
      - getting-started/tutorial.md
      - getting-started/turtlebots.md
      - getting-started/gallery.md
  - How-to:
      - how-to/gazebo.md
      - how-to/gazebo-rviz.md
      - how-to/paths.md
      - how-to/follow.md
      - Common bases: how-to/real-bases.md
      - how-to/quirks.md
      - how-to/localisation.md
      - how-to/field-tests.md
      - how-to/network.md
  - Concepts:
      - concepts/theory.md
      - concepts/networks.md
      - concepts/proof.md
      - concepts/bases.md
      - concepts/plans.md
      - concepts/safety.md
      - concepts/stops.md
      - concepts/model-check.md
      - concepts/runs.md
      - concepts/glossary.md
      - concepts/bibliography.md
  - Reference:
      - reference/commands.md
      - reference/model-format.md
      - reference/path-files.md
      - reference/files.md
      - reference/ros-interface.md
      - reference/python.md
      - reference/benchmarks.md
      - reference/tested.md
  - Development:
      - development/architecture.md
      - development/contributing.md
