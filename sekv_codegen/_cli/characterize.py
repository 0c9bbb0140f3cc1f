"""sekv characterize"""

import argparse

from sekv_codegen._cli.fit import assignments
from sekv_codegen._cli.terminal import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("library", metavar="LIBRARY", help="the SPICE library, as given to .lib or .include")
    add("--section", help="its section (corner), if it has sections")
    add("--device", required=True, metavar="NAME", help="a subcircuit or model in it")
    add("--type", required=True, metavar="n|p", help="nMOS or pMOS")
    add("--vdd", required=True, metavar="V", help="the supply; the sweeps go up to it")
    add("-o", "--output", required=True, metavar="DIR", help="the folder for the CSV files")
    add("--scale", metavar="UNIT", help="what w=1 means to the device (default: from the library)")

    lists = parser.add_argument_group("lists", "repeat the option, or join its values with commas")

    def add_list(flag: str, metavar: str, text: str, required: bool = False) -> None:
        lists.add_argument(flag, action="append", metavar=metavar, help=text, required=required)

    add_list("--size", "W/L", "like 10u/130n", required=True)
    add_list("--temp", "T", "like 77K or 27C; each size is swept at each", required=True)
    add_list("--osdi", "FILE", "a .osdi, or a .va to compile, that it needs (no commas)")
    add_list("--sweep", "KIND", "iv, noise or cv (default: all three)")
    add_list("--vb", "V", "body or back-gate bias (default: 0, and reverse by VDD/2 and VDD)")
    add_list("--noise-bias", "VG/VD", "signed as in SPICE (default: weak to strong inversion)")
    add_list("--param", "NAME=VALUE", "an instance parameter, like ng=4")


def run(args: argparse.Namespace) -> int:
    from sekv_codegen._api.characterize import characterize
    from sekv_codegen._simulate.characterize.options import KINDS

    settings = [part for given in args.param or () for part in given.split(",")]
    written = characterize(
        args.library,
        device=args.device,
        type=args.type,
        sizes=args.size,
        temps=args.temp,
        vdd=args.vdd,
        output=args.output,
        section=args.section,
        osdi=args.osdi or (),
        sweeps=args.sweep or KINDS,
        vb=args.vb,
        noise_biases=args.noise_bias,
        params=assignments(settings, "--param"),
        scale=args.scale,
    )
    for path in written.values():
        show(path)
    return 0
