"""One parser reads every duration."""

import datetime

import numpy as np
import pandas as pd
import pytest

from cdarn.core.timestep import parse_step


@pytest.mark.parametrize(
    "spelling",
    [
        *("1D 90min", "25.5 hours", "1 days 01:30:00", "1 day, 1:30:00", "25:30:00", "P1DT1H30M"),
        datetime.timedelta(hours=25.5),
        np.timedelta64(1530, "m"),
    ],
)
def test_spellings_agree_with_pandas(spelling):
    step = parse_step(spelling)
    assert step.length == pd.Timedelta(spelling)
    assert (step.scale, str(step)) == ("plain", "25 h 30 min")


@pytest.mark.parametrize(
    ("spelling", "scale", "words"),
    [
        ("2 weeks", "wall clock", "14 days"),
        ("24h", "plain", "1 day"),
        ("P1M", "months", "1 month"),
        (np.timedelta64(2, "Y"), "months", "24 months"),
        ("2.5", "plain", "2.5"),
    ],
)
def test_days_and_months_follow_the_calendar(spelling, scale, words):
    step = parse_step(spelling)
    assert (step.scale, str(step)) == (scale, words)


@pytest.mark.parametrize("spelling", ["", "1,5h", "-1h", "0s", "1M", "1.5 months", "1:30", None])
def test_what_is_no_duration_is_refused(spelling):
    with pytest.raises(ValueError, match="^resolution"):
        parse_step(spelling)
