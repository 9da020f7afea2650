"""A hash table of rows, in which rows with the same key add their counts."""

import numpy as np
from numpy.typing import NDArray

from .._checks import require_memory
from .._machine import compiled
from .._types import Floats
from .prefetch import prefetch

KEY = 4  # a row is this many numbers that say what is counted, and then the counts
_ROWS_PER_CALL = 2**14
_AHEAD = 12  # how many rows before its use memory is fetched
_SLOTS_PER_ROW = 4
# Odd numbers whose products spread the bits of a key: those of the generator SplitMix64.
_MIX = np.uint64(0x9E3779B97F4A7C15)
_FINISH = np.uint64(0xBF58476D1CE4E5B9)


class CountTable:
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
            homes = np.zeros(len(part) + 2 * _AHEAD, np.uint64)
            keys = self._rows.view(np.uint64), part.view(np.uint64)
            self._used = _insert(self._rows, self._slots, self._used, part, *keys, homes)

    def _grow(self, needed: int) -> None:
        size = 2 ** needed.bit_length()
        old = self.rows
        require_memory(
            32 * size * old.shape[1],
            f"A table of more than {self._used:,} kinds of link-step",
            "Use the uniform kernel, a smaller p, fewer seasons or a coarser resolution.",
        )
        self._rows = np.empty((size, old.shape[1]))
        self._slots = np.zeros(_SLOTS_PER_ROW * size, np.uint32)
        self._used = 0
        self.add(old)


@compiled
def _insert(
    rows: Floats,
    slots: NDArray[np.uint32],
    used: int,
    new: Floats,
    keys: NDArray[np.uint64],
    new_keys: NDArray[np.uint64],
    homes: NDArray[np.uint64],
) -> int:
    """Add the `new` rows to the first `used` of `rows`. Return how many are then in use.

    `keys` and `new_keys` are the same two arrays, read as bits. A slot holds one more than the
    number of its row, or zero if it is free. `homes` is room for each new row's first slot.
    """
    mask = np.uint64(len(slots) - 1)
    one = np.uint64(1)
    half = np.uint64(32)  # of the bits
    for j in range(len(new)):
        bits = np.uint64(0)
        for k in range(KEY):
            bits = (bits ^ new_keys[j, k]) * _MIX
            bits ^= bits >> half
        homes[j] = (bits * _FINISH >> half) & mask
    for j in range(len(new)):
        prefetch(slots, homes[j + 2 * _AHEAD])
        prefetch(rows, slots[homes[j + _AHEAD]] - one)
        slot = homes[j]
        entry = slots[slot]
        while entry:
            row = entry - one
            differs = np.uint64(0)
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
