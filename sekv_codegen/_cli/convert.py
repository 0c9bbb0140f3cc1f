"""sekv convert"""

import argparse
import sys

from sekv_codegen._cli.inputs import add_input_arguments, conditions_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")


def run(args: argparse.Namespace) -> int:
    from sekv_codegen._api.convert import convert
    from sekv_codegen._data.export import as_csv

    output = None if args.output == "-" else args.output
    table = convert(args.inputs, output=output, **conditions_from(args))
    if output is None:
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(as_csv(table).encode(encoding, "replace").decode(encoding))
    return 0
