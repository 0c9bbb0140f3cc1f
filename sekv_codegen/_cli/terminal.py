"""Standard output, which may be closed, full or unable to show a character."""

import os
import sys

from sekv_codegen._errors import InputError


def encoding() -> str:
    return sys.stdout.encoding or "utf-8"


def show(result: object) -> None:
    """Print a command's result. A reader that has left, such as `head`, changes no exit status."""
    text = str(result).removesuffix("\n") + "\n"
    try:
        sys.stdout.write(text.encode(encoding(), "replace").decode(encoding()))
        sys.stdout.flush()
    except OSError as error:
        # Or Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write to standard output: {error.strerror}") from None
