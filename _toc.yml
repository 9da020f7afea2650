format: jb-book
root: book/index
parts:
  - caption: What replicates
    chapters:
      - file: book/replication
      - file: book/notes
  - caption: The model
    chapters:
      - file: book/model
      - file: book/likelihood
  - caption: The model on data
    chapters:
      - file: book/real-networks
      - file: book/checking
      - file: book/coupling
      - file: book/heterogeneity
      - file: book/time-varying
      - file: book/memory
      - file: book/prediction
  - caption: Correlations and diffusion
    chapters:
      - file: book/correlations
      - file: book/one-link
      - file: book/diffusion
  - caption: Beyond the paper
    chapters:
      - file: book/who-copies-whom
      - file: book/new-links
      - file: book/your-data
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/paper-map
      - file: book/related
      - file: book/data
      - file: book/formats
      - file: book/timetables-and-tracking
      - file: book/api
        sections:
          - file: book/api-report
          - file: book/api-networks
          - file: book/api-data
          - file: book/api-model
          - file: book/api-fitting
          - file: book/api-checking
          - file: book/api-diffusion
      - file: book/performance
      - file: book/reproducing
      - file: book/contributing
      - file: book/citing
      - file: book/status
