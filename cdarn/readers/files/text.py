"""From a file, however it is packed and encoded, to its bytes and its text."""

import bz2
import codecs
import contextlib
import fnmatch
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ..._checks import TooLarge
from ..._machine import memory_limit
from ..._messages import Message, Option
from ..._types import FilePath
from ..notes import short, warn

MAX_FIELDS = 5000  # in a row; each column is examined for what it might hold
DAMAGED = (
    EOFError,
    OSError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    RuntimeError,
)
_UNPACK: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_UNPACK |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TAR_MARK_AT = 257
_BLOCK_BYTES = 2**24
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")
_NOTES = re.compile(r"(?i)(^|/)(readme|licen[cs]e|meta\.)[^/]*$|\.(md|html?|pdf|png)$")
_SERIAL = re.compile(
    r"(?i)\d+|(?<![a-z])(mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov"
    r"|dec)([a-z]*(day|ary|ber)|ch|il|e|y|ust)?(?![a-z])"
)


def max_bytes() -> int:
    """The largest text that is read, after unpacking. Parsing takes several times its size."""
    return memory_limit() // 12


def read_all(stream: IO[bytes], name: str, size: int = 0) -> bytes:
    """Read to the end, or refuse as soon as the text is known to be too large."""
    buffer = io.BytesIO()
    limit = max_bytes()
    while max(size, buffer.tell()) <= limit:
        if not buffer.write(stream.read(_BLOCK_BYTES)):
            return buffer.getvalue()
    raise too_much_text(name)


def too_wide(where: str) -> TooLarge:
    """The error for a line, or a table, that is past `MAX_FIELDS`."""
    return TooLarge(
        f"{where}: got more than {MAX_FIELDS:,} fields, the limit for a row. Give each event a row "
        "of its own, and drop the columns that are not needed."
    )


def too_much_text(name: str) -> TooLarge:
    """The error for a file that is past `max_bytes`."""
    return TooLarge(
        f"{name} holds more than {max_bytes() / 1e9:.2f} GB of text, the limit on this machine "
        "(a twelfth of its memory). Split it, or drop the columns that are not needed."
    )


def is_clutter(member: str) -> bool:
    """Whether an archive's member is a folder, or a file that the operating system added."""
    parts = PurePosixPath(member).parts
    return member.endswith("/") or any(part.startswith((".", "__MACOSX")) for part in parts)


def read_bytes(path: FilePath) -> bytes:
    """The contents of a file, decompressed according to its first bytes and not its name."""
    path = Path(path).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}; check the path.")
    if path.is_dir():
        raise IsADirectoryError(
            f'{path} is a folder; give a file or a pattern such as "{path}/*.csv", or use '
            "read_gtfs for a feed."
        )
    with path.open("rb") as stream:
        return _decompressed(read_all(stream, path.name, path.stat().st_size), path.name)


def _decompressed(data: bytes, name: str) -> bytes:
    for magic, unpack in _UNPACK.items():
        if data.startswith(magic):
            with unpacking(name):
                data = read_all(unpack(io.BytesIO(data)), name)
    return data


@contextlib.contextmanager
def unpacking(name: str) -> Iterator[None]:
    """Turn the many errors of a damaged archive into one that names it."""
    try:
        yield
    except DAMAGED as error:
        raise ValueError(f"{name} cannot be unpacked ({error}); get a fresh copy.") from None


def members(data: bytes, name: str, member: str | None) -> Iterator[tuple[str, bytes]]:
    """The name and contents of each chosen file of a zip or tar archive, or of the file itself."""
    openers: dict[str, Callable[[], Any]]
    with unpacking(name):
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            openers = {entry: partial(archive.open, entry) for entry in archive.namelist()}
        elif data.startswith(b"ustar", _TAR_MARK_AT):
            tar = tarfile.TarFile(fileobj=io.BytesIO(data))
            openers = {
                entry.name: partial(tar.extractfile, entry) for entry in tar if entry.isfile()
            }
        else:
            openers = {}
    if "mimetype" in openers:
        raise ValueError(f"{name} is an OpenDocument spreadsheet; save it as CSV or xlsx.")
    if not openers or "[Content_Types].xml" in openers:  # a workbook is a zip file too
        yield name, data
        return
    chosen = choose_members(name, [entry for entry in openers if not is_clutter(entry)], member)
    for entry in chosen:
        with unpacking(name):
            contents = _decompressed(read_all(openers[entry](), name), name)
        yield f"{name}/{entry}" if len(chosen) > 1 else name, contents


def choose_members(archive: str, names: list[str], member: str | None) -> list[str]:
    """Those that match `member`; or else the only one, or a series such as day1.csv, day2.csv."""
    if member:
        chosen = [member] if member in names else sorted(fnmatch.filter(names, member))
    else:
        chosen = [name for name in names if re.search(r"(^|/)out\.[^/]*$", name)]  # KONECT
        if len(chosen) != 1 or not any(re.search(r"(^|/)(meta|ent)\.", name) for name in names):
            chosen = sorted(name for name in names if not _NOTES.search(name))
        if len({_SERIAL.sub("#", name) for name in chosen}) > 1:
            chosen = []
    if not chosen:
        raise ValueError(
            Message(
                f"{archive} holds {short(names, 200)}; name the one to read with ",
                Option("member"),
                ", or several with a pattern such as ",
                Option("member", "*.csv"),
                ".",
            )
        )
    return chosen


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[io.TextIOWrapper, str]:
    """A stream of the text, with any style of line ending, and the encoding that was used."""
    encoding = encoding or _detect(data, name)
    try:
        decoder = codecs.getincrementaldecoder(encoding)()
        sound = encoding == "utf-8" and data.isascii() and 0 not in data
        for start in range(0, 0 if sound else len(data), _BLOCK_BYTES):
            stop = start + _BLOCK_BYTES
            if "\0" in decoder.decode(data[start:stop], final=stop >= len(data)):
                raise ValueError(
                    f"{name} holds NUL characters, so it is not a text file; save the table as CSV "
                    "or xlsx."
                )
    except (LookupError, UnicodeError) as error:
        problem = f"{name} cannot be read as {encoding} ({error}); set "
        raise ValueError(Message(problem, Option("encoding"), ".")) from None
    return io.TextIOWrapper(io.BytesIO(data), encoding), encoding


def _detect(data: bytes, name: str) -> str:
    """The encoding: sure if it is a form of Unicode, and else a guess with a warning."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4000]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:  # in UTF-16, plain characters have a zero half
        return "utf-16-le" if odd > even else "utf-16-be"
    if 0 in head:
        return "latin-1"  # any bytes decode, and are then refused as not being text
    if data.isascii() or _decoded(data, "utf-8") is not None:
        return "utf-8"

    # A code page is not marked. A wrong guess misspells labels, but keeps the network's shape.
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:2000])
    if any(_decoded(line, "utf-8") for line in lines[:2000]) and b"\xc3" in sample:
        problem = f"{name} mixes UTF-8 with another encoding, so one name could be read as two."
        raise ValueError(
            Message(problem, " Save it again as UTF-8, or set ", Option("encoding"), ".")
        )
    guess = next((page for page in _LATIN_PAGES if _looks_latin(_decoded(sample, page))), None)
    if guess is None:  # on a few Latin names the detector is often wrong, so it comes second
        from charset_normalizer import from_bytes

        best = from_bytes(sample).best()
        guess = best.encoding if best and not best.encoding.startswith("utf") else "latin-1"
    doubt = f"{name} is not UTF-8, and was read as {guess}."
    warn(Message(doubt, " If names look wrong, set ", Option("encoding"), "."))
    return guess


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _looks_latin(text: str | None) -> bool:
    """Whether the unusual characters are accents within ordinary words, or punctuation."""
    if text is None:
        return False
    text = re.sub(r"(?<!\w)[“‘«„€£°–—]+(?![^\W\d])|[’”»–—\xa0]|[“‘«„](?=[A-Z])", " ", text)
    for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", text):
        if not word.isascii():
            cased = word.isupper() or not re.search(
                r"[^\x00-\x7f]", "".join(filter(str.isupper, word[1:]))
            )
            if not (word.isalpha() and cased) or re.search(r"[^\x00-\x7f]{4}|[ªºµƒˆ]", word):
                return False
    return True
