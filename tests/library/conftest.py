import json
import shutil

import pytest

from sekv_codegen import build
from tests.library.format_1 import SAMPLE
from tests.validate.samples import IV


@pytest.fixture
def content():
    """A params.json to change."""
    return json.loads(SAMPLE.read_text())


@pytest.fixture(scope="session")
def first_build(ngspice, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first") / "out"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sekv_codegen._api.result.render_report", lambda *_: "report")
        build(IV, folder, model="basic")
    return folder


@pytest.fixture
def earlier(first_build, tmp_path):
    """A folder that holds a build."""
    return shutil.copytree(first_build, tmp_path / "out")


@pytest.fixture
def no_compiler(tmp_path, monkeypatch):
    """Call it to take the compiler away."""
    return lambda: monkeypatch.setenv("SEKV_OPENVAF", str(tmp_path / "missing"))
