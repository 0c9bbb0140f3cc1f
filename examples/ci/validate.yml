# A GitHub Actions workflow for a repository that holds a library and its data.
# Copy it to .github/workflows/, and set the three names below.
name: Check the transistor library

on: [push, pull_request]

permissions:
  contents: read

env:
  LIBRARY: models          # the folder that `sekv build` wrote
  PROJECT: project.toml    # names the data and the tolerances
  TOOLS: requirements.txt  # pins the release of sekv-codegen that built the library

jobs:
  validate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install -r "$TOOLS"
      # VACASK comes with the package. With ngspice 44 or later on the runner, drop --simulator.
      - run: sekv validate "$LIBRARY" "$PROJECT" --simulator vacask -o results --junit results/junit.xml
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: validation
          path: results
