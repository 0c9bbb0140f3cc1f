"""sekv doctor"""

import argparse

from sekv_codegen._cli.terminal import show
from sekv_codegen._errors import ToolError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "exit status: 0 if a model can be compiled and simulated, else 3. Settings: SEKV_NGSPICE, "
        "SEKV_OPENVAF (programs), SEKV_CACHE (a folder), SEKV_TIMEOUT (seconds for one run)"
    )


def run(args: argparse.Namespace) -> int:
    from sekv_codegen._api.doctor import doctor

    diagnosis = doctor()
    show(diagnosis)
    return 0 if diagnosis.ok else ToolError.exit_status
