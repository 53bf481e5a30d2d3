"""Add what is newly public to the list of promises, leaving every earlier entry as it is.

Usage: python -m tools.promises
"""

import inspect
import json
from typing import Any

from typer.main import get_command

from maintlib.cli import app
from tools.api_reference import PROMISES, is_only_returned, public_names


def arguments(thing: Any) -> list[str]:
    """List a callable's arguments: `*name` if keyword-only, and `name=` if it may be left out."""
    if is_only_returned(thing):
        return []
    listed = []
    for one in inspect.signature(thing).parameters.values():
        gathers = one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        by_keyword = one.kind in (one.KEYWORD_ONLY, one.VAR_KEYWORD)
        listed.append("*" * by_keyword + one.name + "=" * (gathers or one.default is not one.empty))
    return listed


def flags() -> dict[str, list[str]]:
    commands: dict[str, Any] = get_command(app).commands  # type: ignore[attr-defined]
    return {
        name: [flag for one in command.params for flag in one.opts]
        for name, command in commands.items()
    }


if __name__ == "__main__":
    earlier = (
        json.loads(PROMISES.read_text()) if PROMISES.exists() else {"python": {}, "commands": {}}
    )
    now = {
        "python": {name: arguments(thing) for name, thing in public_names().items()},
        "commands": flags(),
    }
    parts = []
    for part, entries in now.items():
        merged = {
            name: list(dict.fromkeys(earlier[part].get(name, []) + found))
            for name, found in entries.items()
        }
        lines = [
            f"    {json.dumps(name)}: {json.dumps(found)}"
            for name, found in (earlier[part] | merged).items()
        ]
        parts.append(f'  "{part}": {{\n' + ",\n".join(lines) + "\n  }")
    PROMISES.write_text("{\n" + ",\n".join(parts) + "\n}\n")
