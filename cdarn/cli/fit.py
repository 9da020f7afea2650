"""``cdarn fit``."""

import argparse
import json
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .. import Fit, TemporalNetwork, fit
from ..core.coupling import NAMES
from ..core.rule import KERNELS
from .reading import add_reading_options, read

HELP = "fit the model to a file"
_FIELDS = "p q c y loglik stderr robust_stderr boundary unidentified scores"
_ERRORS = {
    "stderr": "plain: takes the model to be true, as conf_int does",
    "robust_stderr": "from blocks of time, and the one to quote for real data; null if too few",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    add_reading_options(parser)
    parser.add_argument("--directed", action="store_true")
    parser.add_argument("--coupling", choices=NAMES, default="lcc")
    parser.add_argument("--kernel", choices=(*KERNELS, "learned"), default="uniform")
    parser.add_argument(
        "-p",
        "--p",
        type=orders,
        default=[1],
        help="an order, candidates such as 1-8, or a duration such as 8d",
    )
    parser.add_argument(
        "--y", choices=("constant", "per-link", "seasonal", "observed"), default="constant"
    )
    parser.add_argument("--q", choices=("constant", "per-link"), default="constant")
    parser.add_argument(
        "--seasons",
        type=name_or_number,
        help="for --y seasonal: hour, weekday, hour-of-week, or a period in snapshots",
    )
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
    if (args.y == "seasonal") != (args.seasons is not None):
        raise ValueError(
            "--y seasonal and --seasons go together, as in --y seasonal --seasons hour."
        )
    net = read(args)
    p = args.p[0] if len(args.p) == 1 else args.p
    result = fit(net, p, args.coupling, args.y, args.q, kernel=args.kernel, seasons=args.seasons)
    if args.json:
        print(json.dumps(_plain(_record(net, result)), indent=2, default=str))
    else:
        print(_with_flags(result.summary()))
        print("\nRead: " + ", ".join(f"{key} = {value!r}" for key, value in net.source.items()))


def _with_flags(advice: str) -> str:
    """Advice in Python's words, in those of the command line where it has them."""
    advice = re.sub(r'surrogate_test\(net,\s+"c"\)', "'cdarn report'", advice)
    advice = re.sub(r'(y="seasonal"),', r"\1", advice)
    return re.sub(r'\b(y|q|kernel|seasons)="?([\w-]+)"?', r"--\1 \2", advice)


def _record(net: TemporalNetwork, result: Fit) -> dict[str, object]:
    record = {name: getattr(result, name) for name in _FIELDS.split()}
    record |= {
        "errors": _ERRORS,
        "cautions": [_with_flags(caution) for caution in result.cautions],
        "coupling": result.model.coupling,
        "kernel": result.kernel,
        "conf_int": result.conf_int().T.to_dict("list"),
        "N": net.backbone.n_nodes,
        "L": net.backbone.n_links,
        "T": len(net),
        "on": net.sparse.nnz,
    }
    if np.ndim(result.model.q) == 1 or np.ndim(result.model.y) == 1:
        record["links"] = net.backbone.edges
    return record | {"source": net.source}


def _plain(value: object) -> object:
    """Strict JSON has no arrays of NumPy's and no NaN."""
    if isinstance(value, dict | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if value != value else value
