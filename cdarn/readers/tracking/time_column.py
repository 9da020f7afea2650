"""The columns of tracking data that tell the time, as one."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from ..columns import ColumnChoice, cannot_tell, plain
from ..frames import Column, as_column, as_text
from ..logs.chosen_time import chosen_time
from ..logs.date_parts import assemble, warn_of_no_year
from ..logs.options import LogOptions
from ..logs.time_columns import (
    DATED,
    TimeColumns,
    TimeParts,
    kind_of,
    periods_of,
    without_periods,
)
from ..notes import Locate
from ..periods import as_match_clock

_SAMPLE_ROWS = 200


def time_parts(
    frame: pd.DataFrame, roles: Mapping[str, int], choice: ColumnChoice | Sequence[ColumnChoice]
) -> TimeParts:
    """The column in `roles`, the parts that the caller chose, or else the only time there is."""
    header = list(frame.columns)
    if "time" in roles:
        return _with_date(frame, roles["time"])
    head = frame.head(_SAMPLE_ROWS).items()
    sample = pd.DataFrame([as_text(as_column(column)).tolist() for _, column in head]).T
    kinds = [kind_of(values.tolist()) for _, values in sample.items()]
    free = [i for i in range(len(header)) if i not in roles.values()]
    columns = TimeColumns(header, kinds, free)
    if choice is not None:
        return chosen_time(columns, sample, "time", choice)
    found = columns.starts()
    dated = [parts for parts in found if any(kinds[i] in DATED for i in parts.values())]
    for candidates in (found, dated, [parts for parts in found if len(parts) > 1]):
        if len(candidates) == 1:
            return candidates[0]
    raise cannot_tell(["time"], header)


def _with_date(frame: pd.DataFrame, i: int) -> TimeParts:
    """Column `i`, with its date if it is a time of day and the record has several days."""
    if re.match(r"\s*\d+:\d\d", str(frame.iloc[0, i])):
        for j, name in enumerate(frame.columns):
            if re.fullmatch("(utc|gmt|local)?date", plain(name)) and frame.iloc[:, j].nunique() > 1:
                return {"date": j, "time": i}
    return {"time": i}


def written_times(
    frame: pd.DataFrame, parts: TimeParts, locate: Locate, options: LogOptions
) -> Column:
    """The parts as one column for `parse_times`. Periods are left to `run_on`."""
    header = list(frame.columns)
    columns = {i: as_column(frame.iloc[:, i]) for i in without_periods(parts).values()}
    if list(without_periods(parts)) == ["time"]:
        return as_match_clock(list(columns.values()), options.step, bool(periods_of(parts)))[0]
    warn_of_no_year(parts, header)
    return assemble(parts, columns, header, locate, options)
