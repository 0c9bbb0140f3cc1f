"""Write the files that come from the parameter table and the templates."""

from pathlib import Path

from sekv_codegen._emit.veriloga import by_group, module
from sekv_codegen._model.parameters import BASE, EFFECT_GROUPS, PARAMETERS, TERM_DESCRIPTIONS
from sekv_codegen._templates import render

ROOT = Path(__file__).resolve().parent.parent


def generated() -> dict[str, str]:
    """The text of each file, by its path in the repository."""
    groups = by_group(BASE.values())
    return {
        "veriloga/sekv.va": module("sekv", (), PARAMETERS),
        "veriloga/sekv_full.va": module("sekv_full", EFFECT_GROUPS, PARAMETERS),
        "docs/parameters.md": render(
            "docs/parameters.md.j2", groups=groups, terms=TERM_DESCRIPTIONS
        ),
    }


if __name__ == "__main__":
    for name, text in generated().items():
        (ROOT / name).write_bytes(text.encode())
        print(name)
