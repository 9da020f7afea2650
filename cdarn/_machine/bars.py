"""Progress bars."""

import os
from collections.abc import Iterable

from tqdm import tqdm


def progress(
    items: Iterable[object] | None,
    label: str,
    *,
    total: float | None = None,
    initial: float = 0,
    unit: str = "it",
    unit_scale: bool = False,
) -> tqdm:
    """A bar that appears after two seconds, unless ``CDARN_PROGRESS=0``."""
    return tqdm(
        items,
        desc=label,
        total=total,
        initial=initial,
        unit=unit,
        unit_scale=unit_scale,
        delay=2,
        mininterval=0.5,
        leave=False,
        disable=os.environ.get("CDARN_PROGRESS") == "0",
    )
