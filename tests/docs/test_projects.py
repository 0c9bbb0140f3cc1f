"""The example projects for public measurements, on data laid out as its repositories have it."""

from sekv_codegen import convert
from tests.conftest import ROOT

EXAMPLES = ROOT / "examples"


def test_the_ihp_project_takes_the_low_voltage_devices_only(datasets, tmp_path, monkeypatch):
    measured = tmp_path / "ihp-sg13g2" / "libs.doc" / "meas" / "MOS"
    for kind in ("nmos", "pmos"):
        for device in (kind, f"{kind}HV"):
            folder = measured / f"SG13_{device}Xm1Y3"
            folder.mkdir(parents=True)
            for file in (datasets / "ihp-sg13g2" / kind).glob("*W10u0_L10u0*idvg*"):
                (folder / file.name.replace(kind, device)).write_bytes(file.read_bytes())
    monkeypatch.setenv("IHP_OPEN_PDK", str(tmp_path))
    table = convert(EXAMPLES / "ihp-sg13g2.toml")
    assert set(table["type"]) == {"nmos", "pmos"}
    assert not table["file"].str.contains("HV").any()


def test_the_sky130_project_finds_both_structures_warm_and_cold(datasets, monkeypatch):
    monkeypatch.setenv("SKY130_4K", str(datasets / "sky130-4k"))
    monkeypatch.setenv("SKY130_300K", str(datasets / "sky130-300k"))
    table = convert(EXAMPLES / "sky130-cryogenic.toml")
    assert table["file"].nunique() == 34
    assert table.groupby("structure")["temp"].agg(set).tolist() == [{4, 300}] * 2
