# Runs the check on three systems. This workflow is untried: the check has run only on Linux.
# The tests that need public recordings are skipped (see docs/test-recordings.md).
name: check
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python scripts/check.py
        env:
          NFB_TEST_DATA: none
