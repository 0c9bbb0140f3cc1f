import pytest


@pytest.fixture
def program(tmp_path):
    """Write a shell script that stands in for a broken tool."""

    def write(name, body, folder=tmp_path):
        path = folder / name
        path.write_text(f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
        return path

    return write


@pytest.fixture
def broken_ngspice(program, monkeypatch):
    """Set SEKV_NGSPICE to a script that names a release, and otherwise runs `body`."""

    def install(body, release=46):
        script = f'[ "$1" != --version ] || {{ echo "** ngspice-{release} :"; exit; }}\n{body}'
        monkeypatch.setenv("SEKV_NGSPICE", str(program("broken-ngspice", script)))

    return install
