"""Where the notebooks, example data and manual lie: inside an installed package, or beside it in a checkout."""

from pathlib import Path

from maintlib._errors import InputError, suggestion

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
NOTEBOOKS = ROOT / "notebooks"
DATA = ROOT / "data"
DOCS = ROOT / "docs"
EXAMPLE = "example:"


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
    return example(text.removeprefix(EXAMPLE)) if text.startswith(EXAMPLE) else folder / Path(text).expanduser()
