import itertools
import re

import numpy as np
import pandas as pd
import pytest
from companion import claims
from companion.claims import summary
from companion.claims.verdicts import NO_TEST, Cases, Verdict, above, below, exact, within
from companion.studies import ROOT, stored

ORDER = list(Verdict)[:5]  # from "holds" to "differs"
COUNTS = list(itertools.product(range(9), repeat=3))


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [
        ((1, 0, 0), "holds"),
        ((13, 0, 12), "holds"),
        ((24, 1, 0), "mostly holds"),
        ((3, 1, 0), "mostly holds"),
        ((3, 1, 1), "mixed"),
        ((12, 13, 0), "mixed"),
        ((5, 20, 0), "mostly differs"),
        ((0, 2, 1), "differs"),
        ((18, 0, 30), "inconclusive"),
        ((1, 0, 1), "inconclusive"),
        ((0, 0, 4), "inconclusive"),
        ((0, 0, 0), "no verdict"),
    ],
)
def test_the_rules(counts, verdict):
    assert Cases(*counts).verdict.value == verdict


def test_the_rules_favour_neither_side():
    mirror = dict(zip(ORDER, reversed(ORDER), strict=True))
    for passed, failed, undecided in COUNTS:
        verdict = Cases(passed, failed, undecided).verdict
        assert Cases(failed, passed, undecided).verdict == mirror.get(verdict, verdict)


def test_open_cases_alone_never_make_a_mixed_result():
    for passed, _, undecided in COUNTS:
        assert Cases(passed, 0, undecided).verdict not in ORDER[1:]


def test_a_case_within_three_errors_of_its_threshold_is_open():
    values = [0.9, 0.81, 0.79, 0.5, 0.21, 0.19]
    assert above(values, 0.5, 0.1) == Cases(2, 1, 3)
    assert below(values, 0.5, 0.1) == Cases(1, 2, 3)
    assert above([0, 1], 0, 0) == Cases(1, 1, 0)


def test_a_missing_value_or_error_decides_nothing():
    assert above([np.nan, 1, 1], 0, [0.1, np.nan, 0.1]) == Cases(1, 0, 2)


def test_a_noisy_estimate_does_not_pass_as_agreement():
    assert within([0.01, -0.01, -0.5], 0.1, [0.01, 1, 0.01]) == Cases(1, 1, 1)


def test_cases_pool_and_show_their_counts():
    pooled = exact(pd.DataFrame([[True, False], [True, True]])) + above(0, 0, 1) + NO_TEST
    assert str(pooled) == "3 passed, 1 failed, 1 open"
    assert str(exact(True)) == "1 passed"


def test_a_slip_in_a_test_is_an_error_and_not_a_verdict():
    with pytest.raises(ValueError, match="no cases"):
        exact([])
    with pytest.raises(ValueError, match="no cases"):
        above([], 0, 1)
    with pytest.raises(TypeError, match="truth values"):
        exact([0.3, 0.0])


def test_every_claim_is_stated_once_and_points_into_the_book():
    pages = "".join(page.read_text() for page in (ROOT / "book").glob("*.md"))
    every = [claim for section in claims.judged().values() for claim in section]
    assert len({claim.says for claim in every}) == len(every)
    for claim in every:
        assert f'id="{claim.place}"' in pages, claim.says
        assert re.match("Section|Appendi|Figure|Table|Eq", claim.source), claim.says
        assert not re.search(r"\bnan\b", claim.finding), claim.says


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("local_or_uniform", {"gain": -1.0}),
        ("local_or_uniform", {"twin gain": 1e4}),
        ("real_copying", {"verdict": "copying"}),
        ("real_copying", {"sign": 1}),
        ("gains_on_twins", {"twins": 0.0}),
        ("half_time_forecasts", {"AUC": 0.8}),
        ("real_sources", {"weight": 0.2}),
        ("benchmark_scores", {"score": 0.1}),
        ("neighbour_effect", {"mean change": 0.1}),
        ("curve_shapes", {"fall": 0.0}),
        ("tail_effect", {"value": -0.1}),
    ],
)
def test_a_headline_is_refused_once_the_tables_contradict_it(monkeypatch, name, change):
    assert summary.main_findings()
    monkeypatch.setattr(
        summary, "stored", lambda table: stored(table).assign(**change if table == name else {})
    )
    with pytest.raises(ValueError, match="reword the summary"):
        summary.main_findings()


def test_the_summary_quotes_the_same_published_scores_as_the_chapter():
    chapter = (ROOT / "book/new-links.md").read_text("utf-8")
    assert str(list(summary.PUBLISHED.values())) in chapter
