"""``cdarn report``."""

import argparse
from pathlib import Path

from ..reporting import Report, checked_settings, writable
from ..reporting.analysis import analyse
from ..reporting.page import GENERATOR
from .fit import name_or_number, orders
from .reading import add_reading_options, python_call, read

HELP = "analyse a file, and write the findings as a web page"


def add_options(parser: argparse.ArgumentParser) -> None:
    add_reading_options(parser)
    parser.add_argument("--directed", action="store_true")
    parser.add_argument("-o", "--output", default="report.html", help="default: report.html")
    parser.add_argument(
        "--force", action="store_true", help="overwrite the output even if it is not a report"
    )
    choices = parser.add_argument_group("to overrule the report's choices")
    choices.add_argument(
        "-p",
        "--p",
        type=orders,
        help="the longest lag, such as 48 or 8d, or candidates such as 1-8",
    )
    choices.add_argument(
        "--seasons",
        type=name_or_number,
        help="hour, weekday, hour-of-week, a period in snapshots, or none",
    )
    choices.add_argument("--holdout", type=float, default=1 / 3, help="default: a third")
    choices.add_argument(
        "--surrogates", type=int, help="also test q and c against so many surrogates"
    )
    choices.add_argument("--rng", "--seed", type=int, default=0, help="seed (default: 0)")


def run(args: argparse.Namespace) -> None:
    output = writable(args.output)  # before the long part
    if output.exists() and not (args.force or _is_report(output)):
        raise FileExistsError(
            f"{output} exists, and is not a report; choose another name, or add --force."
        )
    net = read(args)
    seasons = False if args.seasons == "none" else args.seasons
    settings = checked_settings(net, args.p, seasons, args.holdout, args.surrogates, args.rng)
    analysis = analyse(net, settings)
    page = Report(analysis, python_call(args, net))
    page.save(output)
    print(f"{page}\n\nThe whole report is in {output}")


def _is_report(path: Path) -> bool:
    if not path.is_file():  # reading a device or a pipe may never end
        return False
    with path.open("rb") as stream:
        return GENERATOR.encode() in stream.read(200)
