"""Writing files safely: a set of outputs is replaced whole, or not at all."""

import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from maintlib._errors import InputError

# A draft's name holds the number of the process that made it, and then random digits, all in
# hexadecimal.
_DRAFT = re.compile(r"\.(?P<process>[0-9a-f]{8})[0-9a-f]{4,}\.part")


def check_writable(path: Path) -> None:
    """Refuse a name that cannot be written, before any long work for it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            raise InputError(f"{path} is a folder; give the name of a file")
        # One attempt. On Windows, `tempfile` tries name after name for hours in a folder that it
        # may not write to.
        probe = _draft_beside(path)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def check_not_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse to write over a file that the work reads, under whatever name or link it was given."""
    read = {identity: path for path in set(inputs) if (identity := _identify(path))}
    for output in outputs:
        if clash := read.get(_identify(output) or ()):
            raise InputError(
                f"writing {output} would overwrite its own input, {clash}; choose another name"
            )


def _identify(path: Path) -> tuple[object, ...] | None:
    try:
        facts = path.stat()
    except (OSError, ValueError):
        return None
    # Some network drives do not number their files.
    return (facts.st_dev, facts.st_ino) if facts.st_ino else (path.resolve(),)


class Replacement:
    """Changes to a set of files.

    Each is prepared as a draft beside its file, and none is made before `commit`.
    """

    def __init__(self) -> None:
        # Each draft, by the file that it will become. None removes that file.
        self.drafts: dict[Path, Path | None] = {}
        self._backups: dict[Path, Path] = {}
        self._folders: set[Path] = set()

    def draft(self, path: Path) -> Path:
        """Return the name under which to prepare the new content of `path`."""
        if path.parent not in self._folders or path.is_dir():
            check_writable(path)
            clear_stale_drafts(path.parent)
            self._folders.add(path.parent)
        draft = self.drafts[path] = _draft_beside(path)
        return draft

    def write(self, path: Path, content: str | bytes) -> None:
        self.draft(path).write_bytes(
            content.encode(errors="replace") if isinstance(content, str) else content
        )

    def copy(self, source: Path, path: Path) -> None:
        _link_or_copy(source, self.draft(path))

    def remove(self, path: Path) -> None:
        self.drafts[path] = None

    def commit(self) -> None:
        """Make every change. If one fails, or the user interrupts, put back the earlier files."""
        if len(self.drafts) > 1:  # one rename happens or does not, so it needs no backup
            for path in filter(Path.exists, self.drafts):
                self._backups[path] = _draft_beside(path)
                _link_or_copy(path, self._backups[path])
        changed: list[Path] = []
        try:
            for path, draft in self.drafts.items():
                changed.append(path)
                _replace(path, draft)
        except BaseException:
            for path in reversed(changed) if len(self.drafts) > 1 else ():
                with suppress(InputError, OSError):
                    _replace(path, self._backups.get(path))
            raise

    def discard(self) -> None:
        for leftover in filter(None, [*self.drafts.values(), *self._backups.values()]):
            with suppress(OSError):
                leftover.unlink()


@contextmanager
def replacing() -> Iterator[Replacement]:
    """Gather changes to files, and make them all if the block succeeds."""
    files = Replacement()
    try:
        yield files
        files.commit()
    finally:
        files.discard()


def write_file(path: Path, content: str | bytes) -> None:
    with replacing() as files:
        files.write(path, content)


def clear_stale_drafts(folder: Path) -> None:
    """Remove the drafts of processes that were killed before they could."""
    for path in folder.glob(".*.part"):
        if (draft := _DRAFT.fullmatch(path.name)) and not _is_running(int(draft["process"], 16)):
            with suppress(OSError):
                path.unlink()


def _is_running(process: int) -> bool:
    if process == os.getpid():
        return True
    import psutil

    return process in psutil.pids()


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{os.getpid():08x}{uuid.uuid4().hex[:12]}.part")


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # the drive has no hard links
        shutil.copyfile(source, target)


def _replace(path: Path, draft: Path | None) -> None:
    try:
        if draft is None:
            path.unlink(missing_ok=True)
        else:
            os.replace(draft, path)
    except PermissionError:
        raise InputError(
            f"cannot replace {path}: close it in the program that has it open"
        ) from None
