"""The one place where files are opened, unpacked and decoded."""

import bz2
import codecs
import gzip
import io
import math
import re
import sys
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

from gsp.errors import InputError, warn
from gsp.files import record_input
from gsp.formats.meaning.hints import Hints
from gsp.model import limits

CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gb18030"]
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORD_BEYOND_ASCII = re.compile(rb"(?<![@-\xff])[@-\x7f]*[\x80-\xff][@-\xff]*")
_CHUNK = 1 << 24
HEAD_SIZE = 100  # bytes that tell a binary format
MAPS = {
    rb"SQLite format 3\0.{52}GP": "a GeoPackage",
    rb"\0\0\x27\x0a": "a Shapefile",
    rb"fgb\x03": "FlatGeobuf",
}
_PACKED: dict[bytes, tuple[str, Any]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY": ("bzip2", bz2.open),
}
_TO_TEXT = "Export the links as CSV."
_BINARY = {  # how files start
    **{start: (kind, "A map can be the instance, or --sites.") for start, kind in MAPS.items()},
    rb"SQLite format 3\0": ("an SQLite database", _TO_TEXT),
    rb"%PDF-": ("a PDF", _TO_TEXT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", _TO_TEXT),
    rb"\x80[\x02-\x05]": (
        "a Python pickle",
        "Load it in Python, and see the from_ methods of gsp.Instance.",
    ),
    rb"\x89HDF|MATLAB \d\.\d MAT": ("HDF5 or MATLAB data", _TO_TEXT),
    rb"\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|PK\x03\x04": (
        "an archive",
        "Unpack it.",
    ),
}


@dataclass(frozen=True)
class Source:
    """The unpacked content of a file. `place` is how messages name it.

    A binary map stays in its `file`, and `data` is then only its start.
    """

    place: str
    data: bytes
    hints: Hints = field(default_factory=Hints)
    file: Path | None = None
    # What a reader has made of it, by format, for a file that is asked for several layers.
    parsed: dict[str, Any] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def open(cls, path: str | PathLike[str], hints: Hints | None = None) -> "Source":
        """Read a plain, gzip or bzip2 file, or standard input for "-"."""
        place = str(path)
        try:
            if place == "-" and not Path(path).exists():
                place = "stdin"
                record_input(place, sys.stdin.buffer)
                data = sys.stdin.buffer.read(limits.UNPACKED_BYTES + 1)
            else:
                with open_input(path) as file:
                    if not Path(path).is_file():  # a pipe has no size to check beforehand
                        data = file.read(limits.UNPACKED_BYTES + 1)
                    elif map_kind(head := file.read(HEAD_SIZE)):
                        return cls(place, head, hints or Hints(), Path(path))
                    else:
                        data = Path(path).read_bytes()
            for start, (kind, unpack) in _PACKED.items():
                if re.match(start, data):
                    data = _unpacked(place, data, kind, unpack)
            limits.check_unpacked_size(place, len(data))
            return cls(place, data, hints or Hints())
        except OSError as error:
            if re.match(r"(?i)/vsi|(.*/)?[a-z][\w+]+://|(.*/)?(https?|s?ftp|s3|gs):/", place):
                raise InputError(
                    f"{place}: only local files are opened. Download it, and give its path."
                ) from None
            raise InputError(
                f"{place}: cannot be read ({error.strerror or error}). Check the path."
            ) from None

    def stream(self) -> BinaryIO:
        """Open the whole content."""
        return open_input(self.file) if self.file else io.BytesIO(self.data)

    @property
    def stem(self) -> str:
        """The file's name without its folder and endings."""
        return Path(self.place.removesuffix(".gz").removesuffix(".bz2")).stem

    @property
    def decimal(self) -> str | None:
        """The decimal mark, if the user gave it."""
        return self.hints.decimal

    @cached_property
    def text(self) -> str:
        """The content as text, with "\\n" ending its lines."""
        return self.utf8.decode()

    @cached_property
    def utf8(self) -> bytes:
        """The text in UTF-8. A file that is so already is never decoded as a whole."""
        self._refuse_binary()
        data = self.data if self._is_utf8() else self._decode().encode(errors="replace")
        data = data.removeprefix(codecs.BOM_UTF8)
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\0" in data:
            line = data.count(b"\n", 0, data.index(b"\0")) + 1
            raise self.error(
                line, "this is binary data, not text. Save the file again, as CSV or xlsx."
            )
        return data.rstrip(b"\x1a")

    def _refuse_binary(self) -> None:
        for start, (kind, cure) in _BINARY.items():
            if re.match(start, self.data[:100], re.DOTALL):
                raise InputError(
                    f"{self.place}: this is {kind}, a binary file that is not read here. {cure}"
                )
        head = self.data[:4096]
        text = head.decode(self._marked() or "latin-1", errors="ignore")
        if len(re.findall("[\0-\x08\x0e-\x19\x1c\x1d\x1f]", text)) > 2 + len(text) // 50:
            raise InputError(
                f"{self.place}: this is a binary file of no kind known here. {_TO_TEXT}"
            )

    def _marked(self) -> str | None:
        """Return the encoding that the first bytes show."""
        head = self.data[:200]
        marked = next((name for bom, name in _BOMS.items() if head.startswith(bom)), None)
        if not marked and head.count(0) > len(head) // 4:
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        return marked

    def _encoding(self) -> str | None:
        declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", self.data[:200])
        if declared and declared[1].lower().startswith((b"utf-16", b"utf-32")):
            declared = None  # the declaration was readable as ASCII, so it is out of date
        return self._marked() or self.hints.encoding or (declared[1].decode() if declared else None)

    def _is_utf8(self) -> bool:
        if (self._encoding() or "utf-8").lower() not in ("utf-8", "utf-8-sig"):
            return False
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            for start in range(0, 0 if self.data.isascii() else len(self.data), _CHUNK):
                stop = start + _CHUNK
                decoder.decode(self.data[start:stop], final=stop >= len(self.data))
        except UnicodeError:
            return False
        return True

    def head(self, size: int = 20_000) -> str:
        """Return the start of the text."""
        return self.utf8[:size].decode(errors="ignore")

    def at(self, line: int) -> str:
        """Name a line."""
        return f"{self.place}, line {line}"

    def error(self, line: int, problem: str) -> InputError:
        """Return the error for a line."""
        return InputError(f"{self.at(line)}: {problem}")

    def _decode(self) -> str:
        data = self.data
        encoding = self._encoding()
        try:
            return data.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(
                f'{self.place}: there is no encoding "{encoding}". Try utf-8 or cp1252.'
            ) from None
        except UnicodeError as error:
            start = getattr(error, "start", 0)
            loose = data[:1_000_000].decode(errors="replace")
            # Damaged UTF-8.
            good_letters = len(re.findall(r"[^\x00-\x7f\ufffd]", loose))
            if encoding or good_letters > 2 * loose.count("\ufffd"):
                problem = (
                    f"this is not valid {encoding or 'UTF-8'}. "
                    "Save the file as UTF-8, or give --encoding."
                )
                raise self.error(data.count(b"\n", 0, start) + 1, problem) from None
        return self._decode_code_page()

    def _decode_code_page(self) -> str:
        """A file does not say which code page it is in, so the guess is always reported."""
        from charset_normalizer import from_bytes

        words = [found[0] for found in islice(_WORD_BEYOND_ASCII.finditer(self.data), 300)]
        # The library keeps to a declared code page unless that gives nonsense, and this is the
        # usual one.
        sample = b"charset=cp1252\n" + b" ".join(words)
        guess = from_bytes(sample, cp_isolation=CODE_PAGES, threshold=math.inf).best()
        encoding = guess.encoding if guess else "utf-8"
        try:
            text = self.data.decode(encoding)
        except UnicodeError:
            raise InputError(
                f"{self.place}: the encoding is unknown. Save it as UTF-8, or give --encoding."
            ) from None
        warn(
            f"{self.place} is not UTF-8 and was read as {encoding}, which gives "
            f'"{words[0].decode(encoding)[:40]}". If that is wrong, give --encoding.'
        )
        return text


def map_kind(head: bytes) -> str | None:
    """Return the format of a binary map that starts with these bytes, or None."""
    kinds = (kind for start, kind in MAPS.items() if re.match(start, head[:HEAD_SIZE], re.DOTALL))
    return next(kinds, None)


def open_input(path: str | PathLike[str]) -> BinaryIO:
    """Open a file within the limit of size, and note that it is an input."""
    limits.check_unpacked_size(str(path), Path(path).stat().st_size)
    file = Path(path).open("rb")  # noqa: SIM115
    record_input(str(path), file)
    return file


def _unpacked(place: str, data: bytes, kind: str, unpack: Any) -> bytes:
    """The content is measured first, so that an oversized one is never held."""
    size = 0
    try:
        with unpack(io.BytesIO(data)) as content:
            while chunk := content.read(_CHUNK):
                size += len(chunk)
                limits.check_unpacked_size(place, size, len(data))
            content.seek(0)
            return content.read(size)
    except (EOFError, zlib.error, OSError) as error:
        raise InputError(
            f"{place}: the {kind} data is damaged or cut short ({error}). Copy the file again."
        ) from None
