"""Numba's cache of compiled loops, made safe against damaged files and a full disk."""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps


class ForgivingCache(FunctionCache):
    """What cannot be read is compiled again, and what cannot be saved is done without."""

    _impl: Any
    _cache_file: Any

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        edition = numba.__version__, self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self._cache_file, edition)

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise any
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(Exception):  # saving reads the index too, which may be damaged
            super().save_overload(sig, data)


class _SealedFiles:
    """Stores machine code with a checksum, and with a label that says what it was compiled for.

    Damaged code would crash the process. And numba writes its index before the code, so a disk
    that fills in between leaves the index pointing at an older loop's file.
    """

    def __init__(self, files: IndexDataCacheFile, edition: object) -> None:
        self.files = files
        self.edition = edition

    def save(self, key: object, code: object) -> None:
        payload = dumps(((self.edition, key), code))
        self.files.save(key, (zlib.crc32(payload), payload))

    def load(self, key: object) -> object:
        if (sealed := self.files.load(key)) is None:
            return None
        checksum, payload = sealed
        if zlib.crc32(payload) != checksum:
            return None
        label, code = pickle.loads(payload)
        return code if label == (self.edition, key) else None

    def flush(self) -> None:
        self.files.flush()
