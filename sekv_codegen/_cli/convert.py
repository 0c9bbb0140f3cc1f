"""sekv convert"""

import argparse

from sekv_codegen._cli.inputs import add_input_arguments, conditions_from
from sekv_codegen._cli.terminal import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")


def run(args: argparse.Namespace) -> int:
    from sekv_codegen._api.convert import convert
    from sekv_codegen._data.export import as_csv

    output = None if args.output == "-" else args.output
    table = convert(args.inputs, output=output, **conditions_from(args))
    if output is None:
        show(as_csv(table))
    return 0
