"""sekv build"""

import argparse
from pathlib import Path

from sekv_codegen._cli.fit import add_fit_arguments, options_from
from sekv_codegen._cli.terminal import show
from sekv_codegen._cli.validate import add_simulator_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", required=True, type=Path, metavar="DIR", help="the library's folder"
    )
    add_simulator_argument(parser)
    parser.add_argument(
        "--holdout",
        action="store_true",
        help="fit a second time without some sizes, and report the error on them",
    )
    add_fit_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from sekv_codegen._api.build import build

    options = options_from(args)
    result = build(
        args.inputs, args.output, simulator=args.simulator, holdout=args.holdout, **options
    )
    show(result)
    return 0 if result.passed else 1
