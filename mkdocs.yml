# `python scripts/make_site.py` gathers the pages, and builds the manual into build/site.
site_name: nfb-app
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false  # so that the site also opens from a folder
strict: true
theme: {name: readthedocs, highlightjs: false}
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
nav:
  - README.md
  - Guides: [docs/clinician.md, docs/researcher.md, docs/analyst.md]
  - Training:
      - docs/protocols.md
      - docs/motor-imagery.md
      - docs/screens.md
      - docs/participants.md
      - docs/privacy.md
      - docs/brain-maps.md
      - docs/devices.md
      - docs/channels.md
      - docs/contact.md
      - docs/signals.md
  - Research:
      - docs/protocol-language.md
      - docs/feature-kinds.md
      - docs/outputs.md
      - docs/designs.md
      - docs/protocol-reference.md
      - docs/studies.md
      - docs/running-a-study.md
      - docs/trial-analysis.md
  - Analysis:
      - docs/sessions.md
      - docs/files.md
      - docs/analysis.md
      - docs/reports.md
      - docs/study-analyses.md
      - docs/api.md
  - docs/glossary.md
  - docs/limits.md
  - docs/figures.md
  - CHANGELOG.md
  - Development:
      - CONTRIBUTING.md
      - docs/development.md
      - docs/new-driver.md
      - docs/new-feature.md
      - docs/new-task.md
      - docs/new-screen.md
      - docs/test-recordings.md
