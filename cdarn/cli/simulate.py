"""``cdarn simulate``."""

import argparse
import contextlib
import sys
from pathlib import Path

from .. import CDARN, Backbone, datasets
from .._machine import progress, replacing
from ..core.coupling import NAMES
from ..core.rule import KERNELS
from ..datasets.entries import BACKBONES

HELP = "write a simulated event log"
_LINK_STEPS_PER_WRITE = 10**6


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--coupling", choices=NAMES, default="lcc")
    parser.add_argument("--kernel", choices=KERNELS, default="uniform")
    parser.add_argument("--directed", action="store_true")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--nodes", type=int, default=20, help="of a complete backbone (default: 20)")
    where.add_argument("--backbone", choices=BACKBONES, help="a backbone of the catalogue")
    for name, default in (("q", 0.8), ("y", 0.1), ("c", 0.0), ("p", 1), ("steps", 1000)):
        parser.add_argument(
            f"--{name}", type=type(default), default=default, help=f"default: {default}"
        )
    parser.add_argument("--rng", "--seed", type=int, help="seed")
    parser.add_argument("-o", "--output", type=Path, help="default: standard output")
    parser.add_argument("--force", action="store_true", help="overwrite the output")


def run(args: argparse.Namespace) -> None:
    if args.output and args.output.exists() and not args.force:
        raise FileExistsError(f"{args.output} exists; choose another name, or add --force.")
    if args.output and not args.output.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {args.output.parent}; make it first.")
    if args.backbone and args.directed:
        raise ValueError("The catalogue's backbones are undirected; leave out --directed.")
    backbone = (
        datasets.backbone(args.backbone)
        if args.backbone
        else Backbone.complete(args.nodes, args.directed)
    )
    model = CDARN(backbone, args.q, args.y, args.c, args.p, args.coupling, args.kernel)
    net = model.simulate(args.steps, args.rng)
    block = max(1, _LINK_STEPS_PER_WRITE // backbone.n_links)
    with replacing(args.output) if args.output else contextlib.nullcontext(sys.stdout) as stream:
        for t in progress(range(0, len(net), block), "writing"):
            net[t : t + block].to_events().to_csv(
                stream, index=False, header=t == 0, lineterminator="\n"
            )
