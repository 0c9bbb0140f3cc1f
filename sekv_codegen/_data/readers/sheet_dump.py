"""A program of its own: a workbook on standard input, its cells as JSON on standard output.

A damaged workbook can make calamine ask for all the memory there is, and abort the process.
"""

import io
import json
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook


def main(memory: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # a lower limit stands already, or macOS has none
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    for name in book.sheet_names:
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        print(json.dumps([name, cells], default=str))


if __name__ == "__main__":
    main(int(sys.argv[1]))
