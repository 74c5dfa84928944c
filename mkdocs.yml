site_name: keras_biosig
site_description: From labelled EEG or EMG to a served Keras model
strict: true
# Links name files, so the built site can be opened from the disk.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
watch: [keras_biosig, notebooks, README.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.tabs]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

# Paths start at the top of the repository. docs/hooks.py adds the reference.
nav:
  - Start:
      - Overview: README.md
      - docs/concepts.md
      - docs/which-model.md
      - "Tutorial: an EMG armband": notebooks/armband.md
      - "Tutorial: EEG of a new person": notebooks/new_person.md
      - "Tutorial: finger positions": notebooks/fingers.md
  - Guides:
      - docs/own-data.md
      - docs/recordings.md
      - docs/cleaning.md
      - docs/data.md
      - docs/auto.md
      - docs/models.md
      - Training with model.fit: notebooks/own_recordings.md
      - docs/evaluation.md
      - docs/regression.md
      - docs/serving.md
      - docs/streaming.md
      - docs/command-line.md
  - Methods:
      - docs/methods/classical.md
      - docs/methods/choosing.md
      - docs/methods/semg-cnn.md
      - docs/methods/motor-imagery.md
      - docs/methods/emd.md
      - docs/methods/sincnet-r.md
      - docs/methods/cascades.md
      - docs/methods/cepstral-gan.md
      - docs/features.md
  - Results:
      - docs/results.md
      - docs/benchmarks.md
      - docs/papers.md
      - The papers' notebooks:
          - notebooks/semg_cnn.md
          - notebooks/fb_sinc_shallownet.md
          - notebooks/sincnet_r.md
          - notebooks/cascades.md
          - notebooks/gtcc_dcgan.md
  - Project:
      - CHANGELOG.md
      - CONTRIBUTING.md
      - docs/architecture.md
