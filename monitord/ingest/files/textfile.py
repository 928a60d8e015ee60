"""A file's bytes as text: standard input, gzip and encodings."""

import codecs
import gzip
import io
import logging
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from monitord.common.errors import InputError

log = logging.getLogger(__name__)

_CHUNK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Windows-1252 for the bytes that are not UTF-8, as after edits on two systems.
_WESTERN = "monitord.western"


def _as_western(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN, _as_western)


@contextmanager
def rereadable(path: Path) -> Iterator[Path]:
    """The path itself, or a temporary copy of a pipe.

    What 01/03/2025 or 1,234 means may show only far down a file, so files are read twice.
    """
    with ExitStack() as stack:
        try:
            if str(path) == "-" or not path.is_file():
                pipe = (
                    sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
                )
                copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "input"
                with copy.open("wb") as file:
                    shutil.copyfileobj(pipe, file)
                path = copy
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        yield path


class TextFile:
    """A file that can be read as text any number of times. `name` is what messages call it."""

    def __init__(self, path: Path, name: str, encoding: str | None = None) -> None:
        self.name = name
        self._path = path
        self._given = encoding
        self._raw: IO[bytes] | None = None
        self._codec: tuple[str, str] | None = None
        self._size = 1
        with self.binary() as file:
            self.start = file.read(4096)

    @contextmanager
    def binary(self) -> Iterator[Any]:
        try:
            with self._path.open("rb") as raw:
                self._raw, self._size = raw, max(1, self._path.stat().st_size)
                yield gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError(f"{self.name} is a damaged or cut-off gzip file") from None
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}") from None

    @contextmanager
    def text(self) -> Iterator[IO[str]]:
        encoding, errors = self._codec = self._codec or self._detect()
        try:
            with self.binary() as file:
                yield io.TextIOWrapper(file, encoding, errors, newline="")
        except UnicodeError:
            raise InputError(f"{self.name} is not {encoding} text; check `encoding`") from None

    def fraction(self) -> float:
        """How far the latest pass has come."""
        raw = self._raw
        return 1.0 if raw is None or raw.closed else min(1.0, raw.tell() / self._size)

    def _detect(self) -> tuple[str, str]:
        for mark, encoding in _MARKS:
            if self.start.startswith(mark):
                return encoding, _WESTERN if encoding == "utf-8-sig" else "replace"
        if self._given is not None:
            return self._given, "strict"
        for zeros, encoding in ((self.start[1::2], "utf-16-le"), (self.start[::2], "utf-16-be")):
            if zeros.count(0) > 0.7 * len(zeros) and self.start.count(0) < 1.2 * len(zeros):
                return encoding, "replace"
        if len(re.findall(rb"[\x01-\x08\x0e-\x19]", self.start)) > 2 + len(self.start) // 100:
            raise InputError(f"{self.name} is not a table; use CSV, xlsx, JSON or a recording")
        sample = self._beyond_utf8()
        if sample is None:
            return "utf-8", "replace"
        guess = _guess(sample)
        log.warning(
            "%s is not UTF-8, so it is read as %s; if names look wrong, set `encoding`",
            self.name,
            guess or "cp1252",
        )
        return (guess, "replace") if guess else ("utf-8", _WESTERN)

    def _beyond_utf8(self) -> bytes | None:
        """Lines from the first stretch that is not UTF-8."""
        decoder = codecs.getincrementaldecoder("utf-8")()
        with self.binary() as file:
            while chunk := file.read(_CHUNK):
                try:
                    decoder.decode(chunk)
                except UnicodeDecodeError as error:
                    lines = [line for line in error.object.splitlines() if not line.isascii()]
                    return b"\n".join(lines[:200])[:50_000]
        return None


def _guess(sample: bytes) -> str | None:
    """The likely encoding; None for Western text, and for UTF-8 with a stray byte."""
    text = sample.decode("utf-8", "replace")
    if "\ufffd" * 3 not in re.sub(r"[^\x00-\x7f]", "\ufffd", text) or text.count("\ufffd") < 3:
        return None
    from charset_normalizer import from_bytes

    usual = ["cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "big5"]
    best = from_bytes(sample, cp_isolation=usual).best()
    return None if best is None else best.encoding
