site_name: csimaging
site_description: Compressed-sensing imaging with the Dantzig selector
site_dir: build/site

theme:
  name: material
  # The theme would fetch its fonts from the network.
  font: false
  features: [content.code.copy, navigation.footer, navigation.tabs, toc.follow]

extra_css: [style.css]
hooks: [tools/mkdocs_hooks.py]
watch: [csimaging, notebooks]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            extensions: [tools/read_keywords.py]
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # As on GitHub, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorials:
      - A real scan in ten minutes: tutorial.md
      - Notebooks:
          - notebooks/1-first-reconstruction.md
          - notebooks/2-mri.md
          - notebooks/3-single-pixel-camera.md
          - notebooks/4-spikes-and-sinusoids.md
          - notebooks/5-dantzig-and-lasso.md
          - notebooks/6-your-own-operator.md
          - notebooks/7-series.md
          - notebooks/8-tomography.md
  - How-to guides:
      - how-to/mri.md
      - how-to/series.md
      - how-to/camera.md
      - how-to/tomography.md
      - how-to/optics.md
      - how-to/extending.md
      - how-to/regression.md
      - how-to/signals.md
      - how-to/sweeps.md
      - how-to/troubleshooting.md
  - Explanation:
      - explanation/dantzig.md
      - explanation/refits.md
      - explanation/auto.md
      - explanation/trust.md
      - explanation/coils.md
      - explanation/detector.md
      - explanation/solvers.md
      - explanation/studies.md
      - explanation/bibliography.md
  - Reference:
      - api.md
      - cli.md
      - reference/formats.md
      - reference/kspace.md
      - reference/scanner-files.md
      - reference/camera-data.md
      - reference/checks.md
      - architecture.md
  - Results:
      - results.md
      - speed.md
