"""Finding files, and reading one within a limit."""

import codecs
import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from maintlib._errors import InputError, suggestion

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
NOTEBOOKS = ROOT / "notebooks"
DATA = ROOT / "data"
DOCS = ROOT / "docs"
EXAMPLE = "example:"
_START = ContextVar("start", default=Path())


def example(name: str) -> Path:
    """Return the path of a bundled data set or study.

    In a study, ``data: example:ball_bearings.csv`` names the same file from any folder.

    Examples
    --------
    >>> example("ball_bearings.csv").name
    'ball_bearings.csv'
    """
    files = {path.name: path for path in sorted(DATA.rglob("*.*")) if path.suffix != ".md"}
    if name not in files:
        raise InputError(f"there is no example '{name}'; {suggestion(name, files)}")
    return files[name]


def located(name: str | Path, folder: Path) -> Path:
    """Find a file as a user names it: an example, or a path from `folder`."""
    text = str(name)
    if text.startswith(EXAMPLE):
        return example(text.removeprefix(EXAMPLE))
    return _START.get() / folder / Path(text).expanduser()


@contextmanager
def starting_from(folder: Path) -> Iterator[None]:
    """Let relative paths start from `folder`, as a working directory for this thread alone."""
    token = _START.set(folder.absolute())
    try:
        yield
    finally:
        _START.reset(token)


_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def file_bytes(path: Path, name: str, megabytes: float) -> bytes:
    try:
        if not path.exists():
            others = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggestion(path.name, others[:2000])
            nearest = f"; {hint}" if hint.startswith("did") else "."
            elsewhere = "" if Path(name).is_absolute() else ", or give its full path"
            raise InputError(
                f"{name}: no such file{nearest} Save it in {path.parent.resolve()}{elsewhere}"
            )
        if not path.is_file():
            raise InputError(f"{name} is not a file")
        if path.stat().st_size > megabytes * 1e6:
            raise InputError(f"{name} is larger than the limit of {megabytes:g} MB")
        return path.read_bytes()
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None


def hash_of(path: Path) -> str:
    """Return the SHA-256 of a file, or an empty string if there is none to read."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def decoded(content: bytes, name: str, encoding: str | None = None) -> str:
    """Decode text, with every kind of line end as a newline."""
    chosen = encoding or _detected(content)
    try:
        text = content.decode(chosen)
    except LookupError:
        raise InputError(f"{name}: unknown encoding '{encoding}'") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: not {chosen} text; save it as UTF-8, or give its `encoding`"
        ) from None
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file or an xlsx workbook")
    return (
        text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    )


def _detected(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:4000:2].count(0), content[1:4000:2].count(0)
    if max(even, odd) > min(len(content), 4000) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeError:
        # Statistical detectors guess wildly on a table of numbers with three words in it. Here only
        # two code pages are in question: Cyrillic words are all high bytes, while an accent stands
        # among # plain letters.
        sample = content[:1_000_000]
        if _is_neither_code_page(sample):
            return "utf-8"  # which fails with the line, and with what to do
        cyrillic = len(re.findall(rb"(?<![A-Za-z])[\xc0-\xff]{2}", sample))
        accented = len(re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", sample))
        return "cp1251" if cyrillic > accented else "cp1252"
    return "utf-8"


def _is_neither_code_page(sample: bytes) -> bool:
    """Tell damaged UTF-8, and encodings whose words would come out as strings of symbols."""
    lenient = sample.decode("utf-8", "replace")
    damaged = lenient.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) - damaged >= damaged > 0:
        return True
    runs = b"".join(re.findall(rb"[\x80-\xff]{4,}", sample)).decode("cp1251", "replace")
    return len(re.findall(r"(?i)[^а-яёіїєґ№«»–—\xa0]", runs)) > 0.15 * len(runs)
