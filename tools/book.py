"""Build the notebooks and the manual into a site that needs no kernel and no network.

Usage: python -m tools.book DIR
"""

import base64
import html
import posixpath
import re
import sys
from pathlib import Path

import nbformat

from maintlib._files import ROOT
from maintlib.reports import pages
from tools.api_reference import api_reference

_API = "docs/api.md"
_STILL = (
    "> This page is a still copy of `{}`. For working sliders, exercises and your own case, "
    "type `maintlib lab`."
)
_EXPLORE = "*These questions are for the notebook's sliders, in JupyterLab.*"
_WIDE = ("errata.html", "studies.html", "glossary.html")
_MANUAL = (
    "advice",
    "records",
    "studies",
    "reports",
    "limits",
    "errata",
    "glossary",
    "teaching",
    "benchmarks",
    "architecture",
)


def contents() -> dict[str, list[str]]:
    def found(pattern: str) -> list[str]:
        return sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob(pattern))

    manual = list(dict.fromkeys([*(f"docs/{name}.md" for name in _MANUAL), *found("docs/*.md")]))
    return {
        "maintlib": ["README.md"],
        "The course": found("notebooks/*.ipynb"),
        "The manual": [*manual, "data/README.md", _API],
        "Methods": found("docs/methods/*.md"),
    }


def address(source: str) -> str:
    return {"README.md": "index", "data/README.md": "data"}.get(
        source, Path(source).stem + "-method" * ("/methods/" in source)
    ) + ".html"


def _body(source: str, sources: list[str]) -> str:
    if source.endswith(".ipynb"):
        body = pages.notebook_body(nbformat.read(ROOT / source, as_version=4), show_code=True)
        body = body.replace("</h1>", "</h1>" + pages.markdown(_STILL.format(source)), 1)
        body = body.replace(">Explore</h2>", ">Explore</h2>" + pages.markdown(_EXPLORE))
    else:
        body = pages.markdown(
            api_reference() if source == _API else (ROOT / source).read_text(encoding="utf-8")
        )

    def from_root(link: str) -> str:
        return posixpath.normpath(posixpath.join(posixpath.dirname(source), link))

    def target(link: str) -> str | None:
        path, mark, anchor = link.partition("#")
        return address(from_root(path)) + mark + anchor if from_root(path) in sources else None

    def embedded(match: re.Match[str]) -> str:
        return (
            '<img src="data:image/png;'
            f'base64,{base64.b64encode((ROOT / from_root(match[1])).read_bytes()).decode()}"'
        )

    return re.sub(r'<img src="([^"]+\.png)"', embedded, pages.relinked(body, target))


def _name(source: str, body: str) -> str:
    heading = html.unescape(re.sub(r"<[^>]+>", "", re.findall(r"<h1[^>]*>(.*?)</h1>", body)[0]))
    if source.endswith(".ipynb"):
        number, _, words = Path(source).stem.partition("_")
        return f"{int(number)}. {words.replace('_', ' ').capitalize()}"
    return "About" if source == "README.md" else heading


def build(folder: Path) -> None:
    parts = contents()
    sources = [source for listed in parts.values() for source in listed]
    bodies = {source: _body(source, sources) for source in sources}
    links = {source: (address(source), _name(source, bodies[source])) for source in sources}
    chapters = [(part, [links[source] for source in listed]) for part, listed in parts.items()]
    folder.mkdir(parents=True, exist_ok=True)
    for n, source in enumerate(sources):
        around = [
            (word, n + step)
            for word, step in (("Previous", -1), ("Next", 1))
            if 0 <= n + step < len(sources)
        ]
        neighbours = [(word, *links[sources[place]]) for word, place in around]
        here, name = links[source]
        around_it = {
            "chapters": chapters,
            "here": here,
            "neighbours": neighbours,
            "wide": here in _WIDE,
        }
        text = pages.page(f"{name} – maintlib", bodies[source], **around_it)
        (folder / here).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    build(Path(sys.argv[1]))
    print(Path(sys.argv[1], "index.html"))
