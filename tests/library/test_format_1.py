"""A stored card must keep its meaning. A change of it needs a new format and a migration."""

import json

import pytest

from sekv_codegen import Library
from sekv_codegen._library.library import record_of
from tests.library.format_1 import MEANING, SAMPLE, meaning


def test_the_stored_cards_give_what_they_gave():
    now = meaning(record_of(SAMPLE))
    for name, values in json.loads(MEANING.read_text()).items():
        assert now[name] == pytest.approx(values, rel=1e-6, abs=0), name


def test_saving_again_loses_nothing(content, tmp_path):
    def holds(new, old):
        if isinstance(old, dict):
            return all(key in new and holds(new[key], old[key]) for key in old)
        if isinstance(old, list):
            return len(new) == len(old) and all(map(holds, new, old))
        return new == old

    Library.load(SAMPLE).save(tmp_path)
    assert holds(json.loads((tmp_path / "params.json").read_text()), content)


def test_the_sample_has_the_optional_parts():
    devices = record_of(SAMPLE).devices
    assert devices["pmos"].parameters["kf"] > 0
    assert devices["nmos"].parameters["body"] == 2
    for part in ("design", "rf", "ekv26", "parent", "fitted_range"):
        assert any(getattr(device, part) for device in devices.values()), part
