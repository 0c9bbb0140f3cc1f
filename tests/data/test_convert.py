import io

import pandas as pd
import pytest

from sekv_codegen import InputError, convert
from tests.conftest import ROOT
from tests.data.samples import SIZE, long, read, transfer, write

TRANSFER = "vg,vd,id\n" + long("{vg},{vd},{id}")


def test_the_program_prints_a_tidy_table_and_its_notes_apart(sekv, tmp_path):
    path = write(tmp_path, TRANSFER, "nmos_w1u_l1u.csv")
    status, out, err = sekv("convert", path, "--temp", "-40C")
    assert status == 0
    assert out.startswith("type,w,l,temp,vg,vd,vs,vb,id,")
    assert set(pd.read_csv(io.StringIO(out)).temp) == {233.15}
    assert "w = 1 µm, l = 1 µm: from its name" in err
    status, out, err = sekv("convert", path)
    assert (status, out) == (2, "")
    assert "--temp" in err


def test_the_output_reads_back_as_the_same_data(tmp_path):
    lab = tmp_path / "lab"
    double = pd.concat([transfer((1.2,)), transfer((1.2,))[::-1]])
    write(lab, TRANSFER, "nmos_w1u_l1u_m4_4K_die1.csv")
    write(lab, "vg,vd,id\n" + long("{vg},{vd},{id}", double), "nmos_w1u_l1u_m4_4K_die2.csv")
    write(lab, TRANSFER, "nmos_lvt_w1u_l1u_nf2_4K.csv")
    write(lab, "vg,Cgc\n0,1e-15\n1,2e-15\n", "nmos_w1u_l1u_4K.csv")
    row = "0.9 -0.1 0 0.01 -0.8 0.1 0.7 -0.1"
    write(lab, f"# GHz S RI R 50\n1 {row}\n2 {row}\n", "nmos_w1u_l1u_4K_vg1V_vd1V.s2p")
    inputs = [lab, ROOT / "examples/data/ihp-psp-simulated"]
    convert(inputs, output=tmp_path / "pmos_77K_m9_w3u.csv")
    first, again = read(inputs), read(tmp_path / "pmos_77K_m9_w3u.csv")
    for kind in ("iv", "noise", "cv", "rf"):
        a, b = (getattr(data, kind).drop(columns=["file", "line"]) for data in (first, again))
        assert len(a)
        pd.testing.assert_frame_equal(a, b, rtol=1e-9, atol=0)


def test_its_output_beside_the_data_is_not_counted_twice(tmp_path):
    path = write(tmp_path, TRANSFER)
    for _ in range(2):
        assert len(convert(tmp_path, output=tmp_path / "tidy.csv", **SIZE)) == 50
    with pytest.raises(InputError, match="one of the input files"):
        convert(path, output=path, **SIZE)
    assert path.read_text() == TRANSFER


def test_text_from_files_stays_text(tmp_path):
    text = "vg,vd,id,device,flavour\n" + long("{vg},{vd},{id},=x$(y){n:.0e},<b>{vd}")
    convert(write(tmp_path, text, "=1+1.csv"), output=tmp_path / "out.csv", **SIZE)
    table = pd.read_csv(tmp_path / "out.csv")
    assert set(table.file) == {"'=1+1.csv"}
    assert (table.structure + table.flavour).str.fullmatch(r"[a-z0-9_]+").all()
