"""Every file of a library that needs no compiler and no simulator."""

from pathlib import Path

from sekv_codegen._emit.cards import subcircuits
from sekv_codegen._emit.ekv26 import ekv26_files
from sekv_codegen._emit.sections import common_section, sections
from sekv_codegen._emit.veriloga import module_for
from sekv_codegen._emit.xschem import xschem_files
from sekv_codegen._library import storage
from sekv_codegen._library.record import Record
from sekv_codegen._output import write_file
from sekv_codegen._templates import render


def write_library(record: Record, folder: Path) -> None:
    name = record.name
    cards = [device.parameters for device in record.devices.values()]
    netlist = {
        "name": name,
        "common": common_section(record),
        "sigmas": record.sigmas,
        "sections": sections(record),
        "subcircuits": subcircuits(record),
    }
    write_file(folder / storage.FILE_NAME, storage.as_text(record))
    write_file(folder / f"{name}.va", module_for(name, cards))
    write_file(folder / f"{name}.lib", render("spice/library.lib.j2", **netlist))
    write_file(folder / f"{name}.vacask", render("vacask/library.vacask.j2", **netlist))
    for file, text in ekv26_files(record).items():
        write_file(folder / file, text)
    for file, text in xschem_files(record).items():
        write_file(folder / "xschem" / file, text)
