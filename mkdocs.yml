site_name: napari-cyclic-inpaint
theme:
  name: material
  font: false
exclude_docs: "*.py"
nav:
  - Getting started: index.md
  - Whose method ran: method.md
  - Tasks:
      - Recipes: recipes.md
      - Repairing an image in napari: napari.md
      - Damage and errors: damage.md
      - Movies: movies.md
      - Flattening: flattening.md
      - Unwrapping: unwrapping.md
      - Large data: large-data.md
      - From symptom to cure: troubleshooting.md
      - Upgrading: changelog.md
  - Reference:
      - The widget: widget.md
      - The command: command.md
      - File formats: formats.md
      - Ranges and masks: ranges-and-masks.md
      - Our stages: stages.md
      - Accuracy: accuracy.md
      - Performance: performance.md
      - API: api.md
  - Development:
      - Architecture: architecture.md
      - Contributing: contributing.md
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
