format: jb-book
root: book/preface
parts:
  - caption: Start here
    chapters:
      - file: book/all-sizes
      - file: book/getting-started
  - caption: Chapters
    numbered: 1
    chapters:
      - file: book/01-monte-carlo/index
        sections:
          - glob: book/01-monte-carlo/[1-9]*
      - file: book/02-independence/index
        sections:
          - glob: book/02-independence/[1-9]*
      - file: book/03-coefficients/index
        sections:
          - glob: book/03-coefficients/[1-9]*
      - file: book/04-induced/index
        sections:
          - glob: book/04-induced/[1-9]*
      - file: book/05-robust-wald/index
        sections:
          - glob: book/05-robust-wald/[1-9]*
      - file: book/06-serial-correlation/index
        sections:
          - glob: book/06-serial-correlation/[1-9]*
  - caption: Using the book
    chapters:
      - file: book/appendices/which-test
      - file: book/appendices/own-data
      - file: book/appendices/other-software
      - file: book/appendices/instructors
  - caption: Reference
    chapters:
      - file: book/appendices/replication
      - file: book/appendices/notation
      - file: book/appendices/data
      - file: book/appendices/api
        sections:
          - glob: book/appendices/api/*
      - file: book/appendices/bibliography
