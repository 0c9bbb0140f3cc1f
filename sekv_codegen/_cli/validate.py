"""sekv validate"""

import argparse
from pathlib import Path

from sekv_codegen._cli.inputs import add_input_arguments, conditions_from
from sekv_codegen._cli.terminal import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "library",
        type=Path,
        metavar="DIR",
        help="the library's folder; without INPUT, it is checked against the data in its checks/",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FOLDER",
        help="where the report, validation.json and checks/ go (default: DIR)",
    )
    parser.add_argument("--junit", type=Path, metavar="FILE", help="also write JUnit XML")
    add_simulator_argument(parser)
    add_input_arguments(parser, required=False)


def add_simulator_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--simulator",
        choices=("ngspice", "vacask"),
        help="default: ngspice if release 44 or later is found, else VACASK",
    )


def run(args: argparse.Namespace) -> int:
    from sekv_codegen._api.validate import validate

    result = validate(
        args.library,
        args.inputs or None,
        output=args.output,
        simulator=args.simulator,
        junit=args.junit,
        **conditions_from(args),
    )
    show(result)
    return 0 if result.passed else 1
