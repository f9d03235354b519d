name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      PYTEST_ADDOPTS: --slow
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      # Tests skip what needs a missing program, or the public recordings.
      - if: runner.os == 'Linux'
        run: sudo apt-get update -qq && xargs sudo apt-get install -y -qq --no-install-recommends < .ci/debian-packages
      - if: runner.os == 'macOS'
        run: brew install mosquitto && echo "$(brew --prefix)/sbin" >> "$GITHUB_PATH"
      - run: pip install ".[test]" && pytest
