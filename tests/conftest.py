import os
from pathlib import Path

import pytest
from hypothesis import settings

from sekv_codegen._cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
pytest_plugins = ["tests.tools"]


def missing(what):
    """Skip for a missing tool or data set, except in CI, where that is a failure."""
    if os.environ.get("CI"):
        pytest.fail(what)
    pytest.skip(what)


@pytest.fixture(scope="session")
def datasets():
    folder = os.environ.get("SEKV_DATASETS")
    if not folder or not Path(folder).is_dir():
        missing("the measured data sets are not here: set SEKV_DATASETS to their folder")
    return Path(folder).resolve()


@pytest.fixture
def sekv(capsys):
    """Run the program in this process: (exit status, standard output, standard error)."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run
