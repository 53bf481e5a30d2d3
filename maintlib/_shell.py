"""Quoting the words of a command that we suggest, for the shell in which the user will type it."""

import os
import re
import shlex

# Between double quotes, each of these is special to some shell. A backslash is harmless before a
# letter or a digit.
_SPECIAL = re.compile(r'["“”„$`!%]|\\(?!\w)')


def quoted(text: object, shell: str | None = None) -> str:
    """Quote one argument for `posix`, `cmd` or `powershell`; by default, for the one in use.

    Plain double quotes suit all three, so they are used wherever they are safe.

    >>> print(quoted("Pump type"), quoted("Cost, $", "posix"), quoted("50% load", "cmd"))
    "Pump type" 'Cost, $' "50"^%" load"
    """
    word = str(text)
    if not _SPECIAL.search(word):
        return f'"{word}"'
    quote = {"posix": shlex.quote, "cmd": _for_cmd, "powershell": _for_powershell}[
        shell or _shell_in_use()
    ]
    return quote(word)


def _shell_in_use() -> str:
    if os.name != "nt" or "MSYSTEM" in os.environ:  # Git Bash sets this
        return "posix"
    return "cmd" if "PROMPT" in os.environ else "powershell"


def _for_cmd(word: str) -> str:
    """Quote a word for cmd.exe.

    A percent sign can be escaped only outside quotes. Inside, a quote is doubled, as is a backslash
    before one.
    """
    pieces = [
        re.sub(r'(\\+)(?="|$)', r"\1\1", piece).replace('"', '""') for piece in word.split("%")
    ]
    return "^%".join(f'"{piece}"' if piece else "" for piece in pieces)


def _for_powershell(word: str) -> str:
    """Quote a word for PowerShell.

    Between single quotes only a single quote is special, straight or curly, and it is doubled.
    """
    return "'" + re.sub(r"['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
