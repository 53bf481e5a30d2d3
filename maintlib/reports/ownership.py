"""Which files in a batch's folder are its own.

It replaces and removes only those, and only while they are unedited.
"""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from maintlib._errors import InputError
from maintlib._files import hash_of
from maintlib._outputs import Replacement, write_file
from maintlib.reports.journal import read_journal
from maintlib.reports.summary import SUMMARY_FILES, is_summary

LIST = ".written.json"
_REPORT = re.compile(r"reports/[\w-]+\.html")


class Ownership:
    """The name of each file that a batch wrote in a folder, with the hashes that it may have."""

    def __init__(self, output: Path) -> None:
        self._output = output
        listed = _read_list(output / LIST)
        self._hashes = _recognise(output) if listed is None else listed

    def owns(self, name: str) -> bool:
        return name in self._hashes and hash_of(self._output / name) in self._hashes[name]

    @property
    def has_results(self) -> bool:
        return any(map(self.owns, SUMMARY_FILES))

    def check(self, names: Iterable[str]) -> None:
        """Refuse to go on if one of these names holds something of the user's."""
        for name in names:
            path = self._output / name
            if not path.exists() or self.owns(name):
                continue
            if name in self._hashes:
                cause = "has been changed since a batch wrote it"
            else:
                cause = "is not a batch's file"
            raise InputError(
                f"{path} {cause}, so it is kept. Move it, or choose another name for the output"
            )

    def take_over(self, files: Replacement, results: Iterable[str]) -> None:
        """Enter the new `results`, and remove our other files.

        `files` holds a draft of each result that has changed.
        """
        drafts = {name: files.drafts.get(self._output / name) for name in results}
        self.check(name for name, draft in drafts.items() if draft)
        owned = filter(self.owns, self._hashes)
        hashes = {name: [hash_of(self._output / name)] for name in owned}
        for name in hashes.keys() - drafts.keys():
            files.remove(self._output / name)
        for name, draft in drafts.items():
            new_hash = hash_of(draft or self._output / name)
            hashes.setdefault(name, []).append(new_hash)
        # Written first, and with the earlier hashes too: wherever the process is killed, the next
        # knows its files.
        write_file(self._output / LIST, json.dumps(hashes))


def _read_list(path: Path) -> dict[str, list[str]] | None:
    try:
        listed = json.loads(path.read_bytes())
        return {name: list(hashes) for name, hashes in listed.items() if _is_result(name)}
    except (OSError, ValueError, TypeError, AttributeError):
        return None


def _is_result(name: str) -> bool:
    """Tell a name that a batch could have written.

    The folder may be a colleague's, so its lists cannot be trusted to hold only such names.
    """
    return name in SUMMARY_FILES or bool(_REPORT.fullmatch(name))


def _recognise(output: Path) -> dict[str, list[str]]:
    """In a folder with no list, know the summary by its form, and the reports from the journal."""
    names = [name for name in SUMMARY_FILES if is_summary(output / name)]
    names += [report for _, report in read_journal(output) if _is_result(str(report))]
    return {name: [hash_of(output / name)] for name in names if (output / name).is_file()}
