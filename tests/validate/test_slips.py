"""Slips of the user's that would give a wrong result, or lose one, in silence."""

import pytest

from sekv_codegen import InputError, emit, validate
from sekv_codegen._data.project import read_project
from tests.data.samples import write
from tests.validate.samples import IV, TYPED, contents, outcome, own_curves


def settings_of(folder, text):
    return read_project(write(folder, text, "project.toml"))[1]


def beware(result):
    return " ".join(str(result).split("Beware\n")[1].split("\n\n")[0].split())


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("sigma_vt = 15", "corners.sigma_vt: 15 cannot be right.* 15 mV is 0.015"),
        ("sigma_beta = 0.5", "2 % is 0.02"),
        ("avt = 4", "4 mV·µm is 4e-9"),
        ("avt = '4u'", "4 mV·µm is 4e-9"),
        ("abeta = 0.01", "1 %·µm is 1e-8"),
        ("sigmas = 99.7", "standard deviations"),
        ("sigma_vt = 0.15\nsigmas = 6", "0.9 V from typical"),
        ("sigma_beta = '20%'\nsigmas = 6", "120% from typical"),
    ],
)
def test_a_spread_in_another_unit_is_refused(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        settings_of(tmp_path, f"[corners]\n{lines}")


def test_shares_may_be_in_per_cent(tmp_path):
    text = "[corners]\nsigma_vt = '15 mV'\nsigma_beta = '2 %'\n[tolerances]\nrrms = '5%'"
    found = settings_of(tmp_path, text)
    assert (found.corners.sigma_vt, found.corners.sigma_beta) == (0.015, 0.02)
    assert found.tolerances.rrms == 0.05


def test_a_tolerance_of_600_per_cent_is_warned_of(ngspice, tmp_path, caplog):
    folder = tmp_path / "lib"
    own_curves(emit(TYPED, folder), factor=2).to_csv(tmp_path / "iv.csv", index=False)
    text = "[[input]]\npath = 'iv.csv'\n[tolerances]\nrrms = 6\nmedian = 5\nlog_rms = 0.9"
    result = validate(folder, write(tmp_path, text, "project.toml"))
    assert result.passed
    assert "rrms = 6 allows 600 %" in beware(result)
    assert caplog.text.count("rrms = 6 allows") == 1
    assert sum("allows" in warning for warning in outcome(folder)["warnings"]) == 2


@pytest.mark.parametrize("command", ["build", "fit", "emit"])
def test_another_name_does_not_replace_a_library(command, sekv, tmp_path):
    folder = tmp_path / "lib"
    emit(TYPED, folder)
    emit(TYPED | {"vt0": 0.5}, tmp_path / "other")
    before = contents(folder)
    source = tmp_path / "other" if command == "emit" else IV
    status, _, err = sekv(command, source, "-o", folder, "--name", "cold")
    assert (status, contents(folder)) == (2, before)
    assert "holds the library sekv" in err
    assert "fitting" not in err


def test_renaming_in_place_says_so(tmp_path, caplog):
    emit(TYPED, tmp_path)
    emit(tmp_path, tmp_path, name="cold")
    assert "the library sekv is now cold" in caplog.text


def test_fit_does_not_overwrite_its_input(sekv, tmp_path):
    data = write(tmp_path, IV.read_bytes(), f"{IV.stem}.json")
    status, _, err = sekv("fit", data, "-o", data)
    assert (status, data.read_bytes()) == (2, IV.read_bytes())
    assert "is one of the input files" in err
