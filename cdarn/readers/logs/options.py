"""The caller's say in how rows become events."""

import dataclasses
from collections.abc import Sequence

from ..._checks import one_of
from ..._messages import Message, Option
from ..._types import Duration
from ...core.timestep import Scale, TimeStep, unit_length
from ..columns import ColumnChoice
from ..times import Zone, check_timezone


@dataclasses.dataclass
class LogOptions:
    """See `read_events`. `step` is the parsed resolution, or None if it is still to be chosen."""

    step: TimeStep | None = None
    source: ColumnChoice | Sequence[ColumnChoice] = None
    target: ColumnChoice | Sequence[ColumnChoice] = None
    time: ColumnChoice | Sequence[ColumnChoice] = None
    end: ColumnChoice | Sequence[ColumnChoice] = None
    duration: ColumnChoice | Duration = None
    weight: ColumnChoice = None
    closed: str | None = None
    bipartite: bool | None = None
    skip_bad: bool = False
    unit: str | None = None
    dayfirst: bool | None = None
    timezone: Zone = None

    def __post_init__(self) -> None:
        self.timezone = check_timezone(self.timezone)
        if self.closed is not None:
            self.closed = one_of("closed", self.closed, ("both", "left"))
        if self.unit:
            unit_length(self.unit)
        if self.duration is not None and self.end is not None and self.end is not False:
            raise ValueError(
                Message(
                    "An interval has an end or a duration; give ",
                    Option("end"),
                    " or ",
                    Option("duration"),
                    ".",
                )
            )

    @property
    def scale(self) -> Scale:
        """What the snapshots are counted on, as far as that is known."""
        return self.step.scale if self.step else "plain"

    @property
    def numbered(self) -> bool:
        """Whether the resolution is a number in the file's own unit."""
        return self.step is not None and not self.step.timed
