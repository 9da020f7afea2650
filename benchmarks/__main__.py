"""Print the benchmarks beside their targets. --save stores them for the performance page."""

import argparse
import os

# Before NumPy and numba are first imported, or they would take every core.
os.environ.update(NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", CDARN_PROGRESS="0")

import pandas as pd

import cdarn

from . import book, counting, diffusion, learning, library, reading, reporting
from .measure import ROOT

SECTIONS = {
    "machine": library.machine,
    "simulate": library.simulate,
    "networksns": library.networksns,
    "diffuse": diffusion.diffuse,
    "hubs": counting.fit_hubs,
    "orders": counting.choose_order,
    "learned": learning.learned_kernel,
    "general": learning.general_model,
    "all-pairs": learning.all_pairs,
    "score": learning.scoring,
    "reading": reading.reading,
    "report": reporting.report,
    "heterogeneous": library.heterogeneous,
    "correlations": library.correlations,
    "long-kernel": learning.long_kernel,
    "start": library.start,
    "counting-threads": counting.second_thread,
    "diffusion-threads": library.second_thread,
    "growth": library.growth,
    "book": book.book,
    "chapters": book.chapters,
}
STORE = ROOT / "data" / "benchmarks.csv"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sections", nargs="*", help=f"default: all of {', '.join(SECTIONS)}")
parser.add_argument("--save", action="store_true")
args = parser.parse_args()
if unknown := set(args.sections) - set(SECTIONS):
    parser.error(f"there is no section {unknown.pop()!r}; choose from {', '.join(SECTIONS)}")

for section in args.sections or SECTIONS:
    rows = []
    try:
        for job, result, *target in SECTIONS[section]():
            print(
                f"{job}: {result}".replace("**", ""), *(f"[{t}]" for t in target if t), flush=True
            )
            rows.append({"section": section, "job": job, "result": result})
    except cdarn.DataUnavailable as error:
        print(f"Skipped {section}: {error}")
        continue
    if args.save:
        kept = (
            pd.read_csv(STORE).query("section != @section")[list(rows[0])]
            if STORE.exists()
            else None
        )
        table = pd.concat([kept, pd.DataFrame(rows)])
        table.sort_values(
            "section", key=lambda names: names.map(list(SECTIONS).index), kind="stable"
        ).to_csv(STORE, index=False)
