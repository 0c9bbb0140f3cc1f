"""Rendering of the Jinja sources in templates/."""

import re
from functools import cache
from pathlib import Path

import jinja2

from sekv_codegen._quantities import format_quantity
from sekv_codegen._version import __version__

_SPELT = str.maketrans("µ²;[]", "u2,()")


def render(template: str, /, **context: object) -> str:
    """The text of `template` (a path under templates/). HTML and XML are escaped."""
    return _environment().get_template(template).render(**context)


def number(value: float) -> str:
    """The shortest text that SPICE and Verilog-A read back as exactly `value`."""
    return repr(float(value) + 0.0).removesuffix(".0")


def spice(size: float) -> str:
    """A size as designers write it: 0.13u."""
    return f"{size * 1e6:.9g}u"


def comment(text: object) -> str:
    """Users' text made harmless on one comment line of a netlist, Verilog-A or Tcl file."""
    return re.sub(r"[^A-Za-z0-9 _.,:=+~/()%@-]", "_", str(text).translate(_SPELT))


@cache
def _environment() -> jinja2.Environment:
    package = Path(__file__).parent
    in_wheel, in_checkout = package / "templates", package.parent / "templates"
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(in_wheel if in_wheel.is_dir() else in_checkout),
        autoescape=jinja2.select_autoescape(["html.j2", "xml.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(number=number, spice=spice, comment=comment, si=format_quantity)
    environment.globals["version"] = __version__
    return environment
