"""A hash table of rows, in which rows with the same key add their counts."""

import numpy as np
from numpy.typing import NDArray

from .._checks import require_memory
from .._machine import compiled
from .._types import Floats
from .prefetch import prefetch

KEY = 4  # a row is this many numbers that say what is counted, and then the counts
_ROWS_PER_CALL = 2**14
_AHEAD = 12


class Table:
    """Rows stay in the order of arrival, so that common ones share the processor's cache."""

    def __init__(self, n_counts: int) -> None:
        self._rows = np.empty((0, KEY + n_counts))
        self._slots = np.zeros(0, dtype=np.uint32)
        self._used = 0

    @property
    def rows(self) -> Floats:
        return self._rows[: self._used]

    def add(self, rows: Floats) -> None:
        for start in range(0, len(rows), _ROWS_PER_CALL):
            part = rows[start : start + _ROWS_PER_CALL]
            if self._used + len(part) > len(self._rows):
                self._grow(self._used + len(part))
            self._used = _insert(self._rows, self._slots, self._used, part)

    def _grow(self, needed: int) -> None:
        size, old = 2 ** needed.bit_length(), self.rows
        require_memory(
            32 * size * old.shape[1],
            f"A table of more than {self._used:,} kinds of link-step",
            "Use the uniform kernel, a smaller p, fewer seasons or a coarser resolution.",
        )
        self._rows, self._slots = np.empty((size, old.shape[1])), np.zeros(4 * size, np.uint32)
        self._used = 0
        self.add(old)


@compiled
def _insert(rows: Floats, slots: NDArray[np.uint32], used: int, new: Floats) -> int:
    """A slot holds one more than the number of its row, or zero if it is free."""
    keys, new_keys = rows.view(np.uint64), new.view(np.uint64)
    mask, one = np.uint64(len(slots) - 1), np.uint64(1)
    homes = np.zeros(len(new) + 2 * _AHEAD, np.uint64)
    for j in range(len(new)):
        bits = np.uint64(0)
        for k in range(KEY):
            bits = (bits ^ new_keys[j, k]) * np.uint64(0x9E3779B97F4A7C15)
            bits ^= bits >> np.uint64(32)
        homes[j] = (bits * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(32)) & mask
    for j in range(len(new)):
        prefetch(slots, homes[j + 2 * _AHEAD])
        prefetch(rows, slots[homes[j + _AHEAD]] - one)
        slot = homes[j]
        entry = slots[slot]
        while entry:
            row, differs = entry - one, np.uint64(0)
            for k in range(KEY):
                differs |= keys[row, k] ^ new_keys[j, k]
            if not differs:
                for k in range(KEY, rows.shape[1]):
                    rows[row, k] += new[j, k]
                break
            slot = (slot + one) & mask
            entry = slots[slot]
        else:
            for k in range(rows.shape[1]):
                rows[used, k] = new[j, k]
            used += 1
            slots[slot] = used
    return used
