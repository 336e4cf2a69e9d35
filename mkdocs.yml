site_name: aiispec
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
markdown_extensions: [pymdownx.highlight, pymdownx.superfences, tables]
validation:
  omitted_files: warn
  anchors: warn

nav:
  - index.md
  - tutorial.md
  - active-model.md
  - How to:
      - howto/studies.md
      - howto/python.md
      - howto/real-cells.md
      - howto/families.md
      - howto/fitting.md
      - howto/calibration.md
      - howto/uncertainty.md
      - howto/receptors.md
      - howto/networks.md
      - howto/channels.md
      - howto/active-cells.md
      - howto/neuron-models.md
      - howto/omt.md
      - howto/sharing.md
      - howto/ci.md
      - howto/clusters.md
      - howto/mpi.md
      - howto/extending.md
  - Reference:
      - reference/study.md
      - reference/protocols.md
      - reference/commands.md
      - reference/python.md
      - reference/limits.md
  - Formats:
      - formats/reconstructions.md
      - formats/neuroml.md
      - formats/netpyne.md
      - formats/nmodl.md
      - formats/receptors.md
      - formats/recordings.md
      - formats/reports.md
      - formats/exports.md
      - formats/outputs.md
  - Methods and limits:
      - methods/checks.md
      - methods/protocols.md
      - methods/neuron.md
      - methods/exact.md
      - methods/native.md
      - methods/mechanisms.md
      - methods/kinetics.md
      - methods/fitting.md
      - methods/synthetic-cells.md
  - library.md
  - papers.md
  - performance.md
  - developing.md
