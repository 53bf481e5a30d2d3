"""The page of `maintlib app`: widgets over an enquiry."""

import base64
import html
import math
import re
import tempfile
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as w
import traitlets

from maintlib._errors import ConvergenceError, InputError
from maintlib._files import EXAMPLE, starting_from
from maintlib._text import clipped, escaped
from maintlib.advice.enquiry import FIGURES, NEEDS, Enquiry
from maintlib.advice.server import MOST_MEGABYTES
from maintlib.catalogue import solve
from maintlib.display.reading import timeline
from maintlib.records import layouts, roles, wear
from maintlib.records.source import Question
from maintlib.reports.writing import render_report
from maintlib.studies.settings import parsed_settings

_MOST_COLUMNS, _MOST_ROWS = 40, 8
_EXAMPLES: dict[str, dict[str, float]] = {  # every cost is assumed
    "ball_bearings.csv": {"failure_cost": 5000, "preventive_cost": 1000},
    "generator_fans.csv": {"failure_cost": 5000, "preventive_cost": 1000},
    "made_up_trucks.csv": {"failure_cost": 4000, "overhaul_cost": 60000},
    "alloy_a_cracks.csv": dict(zip(NEEDS["inspection"], (6000, 600, 3, 0.9, 1.6), strict=True)),
}
_KEPT = {
    "data",
    "sheet",
    "decimal",
    "encoding",
    "date_order",
}  # the keys that hold whatever the layout
_AUTOMATIC, _UNUSED = "from the file", "not used"


class Files(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("files.js")
    _css = Path(__file__).with_name("page.css")
    most_bytes = traitlets.Int(MOST_MEGABYTES * 2**20).tag(sync=True)
    invitation = traitlets.Unicode(
        f"Drop a CSV file or a workbook here, or click to choose one (up to {MOST_MEGABYTES} MB)"
    ).tag(sync=True)


class Page:
    """Every control changes the enquiry, and the page is then drawn again from that alone."""

    def __init__(self) -> None:
        # The folder is removed when the browser's tab, and so this kernel, closes.
        self.uploads = tempfile.TemporaryDirectory()
        self.enquiry: Enquiry | None = None
        # The last fit, under the keys that it came from, so that costs move quickly.
        self.fits: dict[str, Any] = {}
        self.files, self.status = Files(), _styled(w.HTML(), "status")
        self.files.on_msg(lambda _, about, contents: self.act(self.upload, about, contents))
        self.examples = self.menu("Or an example", ["", *_EXAMPLES], "", self.open_example)
        self.reading, self.costs, self.decision = w.VBox(), w.VBox(), _styled(w.VBox(), "decision")
        self.fields = {key: self.field(key) for key in FIGURES}
        opening = (
            "<h1>maintlib</h1><p>From records of failures or wear to a maintenance decision. "
            "Your file stays on this computer, and the copy that this page reads is removed after "
            "you close it.</p>"
        )
        columns = _styled(w.HBox([self.reading, w.VBox([self.costs, self.decision])]), "columns")
        parts = [
            w.HTML(opening),
            _styled(w.HBox([self.files, self.examples]), "row"),
            self.status,
            columns,
        ]
        self.widget = _styled(w.VBox(parts), "page")

    def act(self, change: Callable[..., Any], *arguments: Any) -> None:
        """Run a control's action.

        Whatever goes wrong becomes a message, and no earlier answer is left standing.
        """
        self.status.value = "<p>Working…</p>"
        try:
            with starting_from(Path(self.uploads.name)):
                change(*arguments)
        except Exception as error:
            expected = isinstance(error, InputError | ConvergenceError)
            self.status.value = (
                f'<p class="error">{escaped(error if expected else repr(error))}</p>'
            )
            self.decision.children = []
        else:
            self.status.value = ""

    def menu(
        self,
        label: str,
        options: list[str],
        value: str,
        choose: Callable[[str], Any],
        width: str = "",
    ) -> Any:
        menu = w.Dropdown(
            options=options, value=value, description=label, style={"description_width": "initial"}
        )
        menu.layout.width = width or "auto"
        menu.observe(lambda change: self.act(choose, change.new), names="value")
        return menu

    def field(self, key: str) -> Any:
        field = w.Text(
            description=key.replace("_", " ").capitalize(),
            tooltip=FIGURES[key],
            continuous_update=False,
        )
        field.style.description_width, field.layout.width = "110px", "230px"
        field.observe(lambda _: self.act(self.show_decision), names="value")
        return field

    def button(self, label: str, press: Callable[[], Any]) -> Any:
        button = w.Button(description=label)
        button.on_click(lambda _: self.act(press))
        return button

    def upload(self, about: dict[str, Any], contents: list[Any]) -> None:
        self.clear()
        if self.examples.value:  # its costs were only assumed
            self.examples.value = ""
            self.fill({})
        if not contents:
            too_large = about["size"] > self.files.most_bytes
            cause = f"is over this page's limit of {MOST_MEGABYTES} MB; use `maintlib advise`"
            raise InputError(f"{about['name']} {cause if too_large else 'could not be read'}")
        name = re.sub(r'^[~.]|[\x00-\x1f<>:"/\\|?*]', "_", about["name"][-100:]) or "records"
        Path(self.uploads.name, name).write_bytes(contents[0])
        self.show(Enquiry({"data": name}))

    def open_example(self, name: str) -> None:
        if name:
            self.clear()
            self.fill(_EXAMPLES[name])
            self.show(Enquiry({"data": EXAMPLE + name}, _EXAMPLES[name]))

    def clear(self) -> None:
        self.enquiry, self.fits = None, {}
        self.reading.children = self.costs.children = self.decision.children = []
        for path in Path(self.uploads.name).iterdir():
            path.unlink()

    def fill(self, figures: dict[str, float]) -> None:
        for key, field in self.fields.items():
            field.value = f"{figures[key]:g}" if key in figures else ""

    def show(self, enquiry: Enquiry) -> None:
        self.enquiry, seen, doubt = enquiry, enquiry.reading.seen, enquiry.doubt()
        self.costs.children = self.decision.children = []
        parts = [w.HTML(f"<h2>How {escaped(enquiry.records['data'])} is read</h2>")]
        parts += [self.ask(enquiry, doubt)] if doubt else []
        parts += [self.table(enquiry)] if seen.header else []
        self.reading.children = parts
        if seen.error and not seen.questions:
            raise InputError(seen.error)
        repaired = enquiry.reading.model == "repairable"
        if records := (repaired and seen.histories) or seen.wear or seen.lives:
            self.reading.children = [
                *parts,
                w.HTML(f"<p>{escaped(records.source.summary)}</p>{_image(timeline(records))}"),
            ]
        if not seen.questions:
            self.show_costs(enquiry)

    def ask(self, enquiry: Enquiry, question: Question) -> Any:
        answers = [
            self.button(label, partial(self.show, enquiry.told(**keys)))
            for label, keys in question.choices
        ]
        if not answers:
            typed = w.Text(description=question.key, continuous_update=False)

            def answer() -> None:
                self.show(enquiry.told(**parsed_settings([f"{question.key}={typed.value}"])))

            typed.observe(lambda _: self.act(answer), names="value")
            answers = [typed]
        return _styled(
            w.VBox(
                [
                    w.HTML(
                        "<p>"
                        f"{escaped(question.doubt if question.choices else question.message)}</p>"
                    ),
                    *answers,
                ]
            ),
            "question",
        )

    def table(self, enquiry: Enquiry) -> Any:
        """Show the first rows and those in question, under menus of roles and of layouts."""
        seen = enquiry.reading.seen
        asked = [
            row for question in seen.questions[:1] for row in question.rows if row in seen.rows
        ][:_MOST_ROWS]
        numbers = sorted({*list(seen.rows)[: max(_MOST_ROWS - len(asked), 2)], *asked})

        def cells(title: str, texts: list[str]) -> Any:
            styles = ["title", *("asked" if number in asked else "" for number in numbers)]
            pairs = zip(styles, [title, *texts], strict=True)
            return w.HTML(
                "".join(
                    f'<div class="maintlib-cell {s}">{escaped(clipped(t, 22))}</div>'
                    for s, t in pairs
                )
            )

        def assign(title: str, role: str) -> None:
            freed = {own: "none" for own, other in seen.roles.items() if other == title}
            columns = {
                **enquiry.records.get("columns", {}),
                **freed,
                **({} if role == _UNUSED else {role: title}),
            }
            codes = None if "status" in (*freed, role) else enquiry.records.get("failure_codes")
            self.show(enquiry.told(columns=columns, failure_codes=codes))

        def lay_out(layout: str) -> None:
            keys = {key: value for key, value in enquiry.records.items() if key in _KEPT}
            keys |= {"layout": layout} if layout in layouts.LAYOUTS else {}
            self.show(Enquiry(keys, model="inspection" if layout == "wear" else None))

        known, role_of = (
            wear.ROLES if seen.layout == "wear" else roles.ROLES,
            {t: r for r, t in seen.roles.items()},
        )
        columns = [w.VBox([w.Label(""), cells("Row", list(map(str, numbers)))])]
        for n, title in enumerate(seen.header[:_MOST_COLUMNS]):
            role = role_of.get(title, _UNUSED)
            menu = self.menu(
                "",
                list(dict.fromkeys([_UNUSED, *known, role])),
                role,
                partial(assign, title),
                "104px",
            )
            columns.append(
                w.VBox([menu, cells(title, [seen.rows[number][n] for number in numbers])])
            )
        choice = self.menu(
            "Layout", [_AUTOMATIC, *layouts.LAYOUTS, "wear"], seen.layout or _AUTOMATIC, lay_out
        )
        return w.VBox([_styled(w.HBox([choice]), "row"), _styled(w.HBox(columns), "table")])

    def show_costs(self, enquiry: Enquiry) -> None:
        model, why, *_ = enquiry.reading
        options = ["inspection"] if model == "inspection" else ["age_replacement", "repairable"]
        menu = self.menu(
            "Model", options, model, lambda name: self.show(enquiry.told(model=name, renews=None))
        )
        self.costs.children = [
            w.HTML("<h2>The decision</h2>"),
            _styled(w.HBox([menu, w.HTML(f"because {escaped(why)}.")]), "row"),
            _styled(w.HBox([self.fields[key] for key in NEEDS[model]]), "row"),
        ]
        self.show_decision()

    def show_decision(self) -> None:
        if self.enquiry is None:
            return
        needed = NEEDS[self.enquiry.reading.model]
        figures = {
            key: _read_figure(self.fields[key]) for key in needed if self.fields[key].value.strip()
        }
        enquiry = self.enquiry.priced(figures)
        if missing := [
            f"<p>Enter: {escaped(FIGURES[key].lower())}.</p>"
            for key in needed
            if key not in figures
        ]:
            self.decision.children = [w.HTML("".join(missing))]
            return
        keys = enquiry.study()
        fit = self.fits.get(repr(keys.get("life")))
        result = solve(keys | {"life": fit} if fit else keys)
        self.fits = {repr(keys["life"]): result.fit} if "life" in keys else {}
        draw = import_module(f"maintlib.display.{result.study.display}")
        pictures = [
            draw.main_figure(result),
            *([draw.curve(result)] if "subsystems" in keys else []),
        ]
        data = str(enquiry.records["data"])
        stem = Path(data.removeprefix(EXAMPLE)).stem

        def send_report() -> None:
            self.files.send(
                {"name": f"{stem}.html"}, [render_report(keys, Path(self.uploads.name))[1]]
            )

        def send_study() -> None:
            self.files.send({"name": f"{stem}.yaml"}, [enquiry.study_text(data).encode()])

        buttons = [
            self.button("Download the report", send_report),
            self.button("Download the study", send_study),
        ]
        self.decision.children = [
            w.HTML(draw.headline(result).html + "".join(map(_image, pictures))),
            _styled(
                w.HBox([*buttons, w.HTML("Keep the study in the folder of your file.")]), "row"
            ),
        ]


def _read_figure(field: Any) -> float:
    try:
        if math.isfinite(figure := float(field.value.replace(" ", ""))):
            return figure
    except ValueError:
        pass
    raise InputError(
        f"{field.description}: '{field.value}' is not a plain number, such as 5000 or 0.9"
    )


def _styled(widget: Any, style: str) -> Any:
    return widget.add_class(f"maintlib-{style}")


def _image(drawn: Any) -> str:
    words = html.escape(f"{drawn.title} {drawn.description}")
    return f'<img alt="{words}" src="data:image/png;base64,{base64.b64encode(drawn.png).decode()}">'
