"""`emit`: a library's files from its cards."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from sekv_codegen._api.options import overridden
from sekv_codegen._emit.files import write_library
from sekv_codegen._errors import ToolError
from sekv_codegen._extract.typed import typed_device
from sekv_codegen._library.library import Library, record_of, wrap
from sekv_codegen._library.record import Record
from sekv_codegen._output import staged_folder
from sekv_codegen._settings import Settings
from sekv_codegen._simulate import compile_model
from sekv_codegen._version import __version__

_log = logging.getLogger(__name__)


def emit(
    library: Library | str | os.PathLike[str] | Mapping[str, float | str],
    output: str | os.PathLike[str],
    *,
    name: str | None = None,
    corner_temps: Sequence[float | str] = (),
) -> Library:
    """Write the Verilog-A module, the corner library and the symbols to the folder `output`.

    `library` is a Library, a params.json or its folder, or typed-in values: type, temp, n,
    ispec_sq, vt0, and optionally w, l and any other parameter. The module is compiled where
    there is a compiler. `corner_temps` adds isothermal sections.
    """
    if isinstance(library, Mapping):
        device = typed_device(library)
        for warning in device.warnings:
            _log.warning("%s", warning)
        generator = f"sekv-codegen {__version__}"
        record = Record(generator=generator, name="sekv", devices={device.type: device})
    else:
        record = record_of(library)
    asked = overridden(Settings(name=record.name), {"name": name, "corner_temps": corner_temps})
    temperatures = list(dict.fromkeys([*record.temperatures, *asked.corners.temperatures]))
    record = record.model_copy(update={"name": asked.name, "temperatures": temperatures})
    with staged_folder(Path(output)) as folder:
        write_library(record, folder)
        try:
            compile_model(folder / f"{record.name}.va", folder / f"{record.name}.osdi")
        except ToolError as error:
            _log.warning(
                "%s.osdi was not written, and a simulator needs it: %s", record.name, error
            )
    return wrap(record)
