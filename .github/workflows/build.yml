name: Test and bundle

on: [push, pull_request]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-22.04, python: "3.11", bin: .venv/bin, program: medtrace }
          - { os: ubuntu-latest, python: "3.13", bin: .venv/bin, program: medtrace }
          - { os: windows-latest, python: "3.12", bin: .venv/Scripts, program: medtrace.exe }
          - { os: macos-latest, python: "3.12", bin: .venv/bin, program: medtrace.app/Contents/MacOS/medtrace }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Test and lint
        if: runner.os == 'Linux'
        run: .ci/run
      - name: Test
        if: runner.os != 'Linux'
        run: python packaging/bootstrap.py test
      - name: Build the bundle
        run: |
          python packaging/bootstrap.py setup bundle
          ${{ matrix.bin }}/python packaging/bundle.py
      - name: Draw a page with it
        run: |
          dist/medtrace/${{ matrix.program }} --demo --snapshot page.png
          test -s page.png
      - uses: actions/upload-artifact@v4
        with:
          name: medtrace-${{ matrix.os }}
          path: dist/medtrace-*

  lowest-versions:
    runs-on: ubuntu-22.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Test with the lowest version of each dependency
        run: python packaging/lowest_versions.py
