"""``cdarn fit``."""

import argparse
import json
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .. import Fit, TemporalNetwork, fit, next_links
from .._messages import Message
from ..core.coupling import NAMES
from ..core.kinds import KINDS
from ..core.rule import KERNELS
from ..inference.design import Y_FORMS
from ..inference.results import design_of, errors_of
from ..inference.summary import describe_presence, summarise
from .reading import add_reading_options, flag, read

HELP = "fit the model to a file"
_FIELDS = "p q c y loglik stderr robust_stderr boundary unidentified scores"
_USUAL_TOP = 20
_ERRORS = {
    "stderr": "plain: takes the model to be true, as conf_int does",
    "robust_stderr": "from blocks of time, and the one to quote for real data; null if too few",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    add_reading_options(parser)
    parser.add_argument("--directed", action="store_true")
    parser.add_argument("--coupling", choices=(*NAMES, *KINDS, "learned"), default="lcc")
    parser.add_argument(
        "--kinds",
        type=lambda text: [name.strip() for name in text.split(",")],
        help="for --coupling learned: the kinds to weigh, such as reply,sender",
    )
    parser.add_argument("--kernel", choices=(*KERNELS, "learned"), default="uniform")
    parser.add_argument(
        "-p",
        "--p",
        type=orders,
        default=[1],
        help="an order, candidates such as 1-8, or a duration such as 8d",
    )
    parser.add_argument("--y", choices=Y_FORMS, default="constant")
    parser.add_argument("--q", choices=("constant", "per-link"), default="constant")
    parser.add_argument(
        "--seasons",
        type=name_or_number,
        help="for a seasonal y: hour, weekday, hour-of-week, or a period in snapshots",
    )
    parser.add_argument(
        "--present",
        choices=("observed",),
        help="score a node only from its first event to its last, and leave out recording gaps",
    )
    parser.add_argument(
        "--all-pairs", action="store_true", help="fit every pair of nodes, linked so far or not"
    )
    parser.add_argument(
        "--next", type=int, metavar="N", help="list the N likeliest links of the next snapshot"
    )
    parser.add_argument("--new", action="store_true", help="list only links never seen before")
    parser.add_argument("--json", action="store_true", help="print JSON instead of the summary")


def name_or_number(text: str) -> str | int:
    return int(text) if text.strip().isdigit() else text


def orders(text: str) -> Sequence[int | str]:
    if match := re.fullmatch(r"(\d+)-(\d+)", text):
        return range(int(match[1]), int(match[2]) + 1)
    return [
        part if re.fullmatch(r"[\d. ]+[A-Za-z].*", part) else int(part) for part in text.split(",")
    ]


def run(args: argparse.Namespace) -> None:
    if args.y.endswith("seasonal") != (args.seasons is not None):
        form = args.y if args.seasons is None else "seasonal"
        raise ValueError(f"--y {form} and --seasons go together, as in --y {form} --seasons hour.")
    net = read(args)
    result = fit(
        net.all_pairs() if args.all_pairs else net,
        args.p[0] if len(args.p) == 1 else args.p,
        args.coupling,
        args.y,
        args.q,
        kernel=args.kernel,
        kinds=args.kinds,
        seasons=args.seasons,
        present=args.present,
    )
    wanted = args.next is not None or args.new
    top = _USUAL_TOP if args.next is None else args.next
    forecast = next_links(result, net, top, args.new) if wanted else None
    if args.json:
        record = _record(net, result)
        if forecast is not None:
            record["next_links"] = forecast.to_dict("records")
        print(json.dumps(_plain(record), indent=2, default=str))
        return
    print(summarise(result, design_of(result), errors_of(result), _with_flags))
    if forecast is not None:
        print(f"\nThe likeliest {'new ' if args.new else ''}links of the next snapshot:")
        print(forecast.to_string(index=False, na_rep="never"))
    print("\nRead: " + ", ".join(f"{key} = {value!r}" for key, value in net.source.items()))


def _with_flags(caution: Message) -> str:
    return caution.for_shell(flag)


def _record(net: TemporalNetwork, result: Fit) -> dict[str, object]:
    backbone = result.model.backbone
    design = design_of(result)
    record = {name: getattr(result, name) for name in _FIELDS.split()}
    record |= {
        "errors": _ERRORS,
        "cautions": [_with_flags(caution) for caution in result.cautions],
        "coupling": result.model.coupling,
        "kernel": result.kernel,
        "conf_int": result.conf_int().T.to_dict("list"),
        "N": backbone.n_nodes,
        "L": backbone.n_links,
        "T": len(net),
        "on": net.sparse.nnz,
    }
    if design.q == "per-link" or design.y_by_link:
        record["links"] = backbone.edges
    if design.learns_kinds:
        record["sources"] = result.sources.to_dict("index")
    if design.presence:
        record["left_out"] = list(describe_presence(design, result.p))
    return record | {"source": net.source}


def _plain(value: object) -> object:
    """Strict JSON has no arrays of NumPy's and no NaN."""
    if isinstance(value, pd.DataFrame):  # a link-seasonal y: for each season, a value for each link
        value = dict(zip(value.index, value.to_numpy(), strict=True))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if value != value else value
