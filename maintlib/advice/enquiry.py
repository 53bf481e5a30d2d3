"""From records and a few costs to a study: what to ask, which model to use, and the YAML."""

import hashlib
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from maintlib._errors import ConvergenceError, InputError
from maintlib._files import EXAMPLE
from maintlib._inputs import as_yaml, fields_of
from maintlib._shell import quoted
from maintlib.catalogue import model_name, schema_of, solve
from maintlib.records.layouts import ONLY_FOR_LIVES
from maintlib.records.source import Choice, Question
from maintlib.studies.preview import Preview, preview

FIGURES = {
    "failure_cost": "The whole cost of a failure, with its repair and the lost output",
    "preventive_cost": "The whole cost of a preventive replacement",
    "overhaul_cost": "The cost of an overhaul that makes the unit new",
    "inspection_cost": "The cost of one inspection",
    "new": "The measurement of a new unit",
    "worn_out": "The measurement at which a unit counts as failed",
}
NEEDS = {
    "age_replacement": ("failure_cost", "preventive_cost"),
    "repairable": ("failure_cost", "overhaul_cost"),
    "inspection": ("failure_cost", "preventive_cost", "inspection_cost", "new", "worn_out"),
}
_HOLDS = {"age_replacement": "failures", "repairable": "histories", "inspection": "wear"}
_REMEDIES = {"overhaul_cost", "preventive_cost"}
_SEAL = "# maintlib advise replaces this file only while it is unedited. Checksum: "


class Reading(NamedTuple):
    model: str
    why: str
    records: Mapping[str, Any]
    seen: Preview


@dataclass(frozen=True)
class Enquiry:
    """What a user has told us so far."""

    records: Mapping[str, Any]  # `data`, and the keys that say how to read it
    figures: Mapping[str, float] = field(default_factory=dict)
    model: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # title, time_unit, currency

    def __post_init__(self) -> None:
        if self.model is not None and model_name(self.model) not in map(model_name, NEEDS):
            raise InputError(
                f"advice is given by one of {', '.join(NEEDS)}; for '{self.model}', write a study"
            )
        for key, value in self.figures.items():
            if key.endswith("cost") and not (
                value > 0 or (value == 0 and key == "inspection_cost")
            ):
                raise InputError(
                    f"the {key.replace('_', ' ')} must be greater than 0, not {value:g}"
                )

    def told(self, **keys: Any) -> "Enquiry":
        """Return the enquiry with the `model`, more figures, or more keys for reading the file.

        None drops a key.
        """
        model, figures = (
            keys.pop("model", self.model),
            {key: keys.pop(key) for key in FIGURES if key in keys},
        )
        records = {
            key: value for key, value in {**self.records, **keys}.items() if value is not None
        }
        return replace(self, records=records, figures={**self.figures, **figures}, model=model)

    def priced(self, figures: Mapping[str, float]) -> "Enquiry":
        """Return the enquiry with other figures, and with the reading that it has now."""
        priced = replace(self, figures=figures)
        vars(priced)["reading"] = self.reading
        return priced

    @cached_property
    def reading(self) -> Reading:
        """Choose the model from what the file holds, and read the file as that model will."""
        records = self.records
        if self.model:
            model = next(name for name in NEEDS if model_name(name) == model_name(self.model))
            return Reading(model, "you chose it", records, preview(records, holds=_HOLDS[model]))
        seen = preview(records, holds="wear" if "worn_out" in self.figures else None)
        if "worn_out" in self.figures or seen.layout == "wear":
            return Reading("inspection", "the file holds measurements of wear", records, seen)
        if seen.layout in ("history", "log") and self.figures.keys() & _REMEDIES == {
            "overhaul_cost"
        }:
            why = "units fail repeatedly, and you priced an overhaul but no replacement"
        elif seen.lives is None or seen.lives.unit is None or seen.questions:
            return Reading(
                "age_replacement", "each life in the file begins with a new unit", records, seen
            )
        elif not _has_trend(records):
            why = "a unit's successive lives show no trend, so each is taken to begin as new"
            return Reading("age_replacement", why, records, seen)
        else:
            why = "the times between a unit's failures drift, so a repair does not make it new"
            records = {key: value for key, value in records.items() if key not in ONLY_FOR_LIVES}
        return Reading("repairable", why, records, preview(records, holds="histories"))

    def doubt(self) -> Question | None:
        """Return the first doubt about the reading."""
        model, _, _, seen = self.reading
        if not seen.questions:
            return None
        question = seen.questions[0]
        if question.key == "renews" and model == "age_replacement" and not self.model:
            repaired = Choice(
                "None renews: the machine is only repaired", {"model": "repairable", "renews": {}}
            )
            return replace(question, choices=(repaired, *question.choices))
        return question

    def question(self) -> Question | None:
        """Return what to settle next: any doubt about the reading, then any missing figure."""
        if doubt := self.doubt():
            return doubt
        if self.reading.seen.error:
            raise InputError(self.reading.seen.error)
        missing = [key for key in NEEDS[self.reading.model] if key not in self.figures]
        return Question(f"{FIGURES[missing[0]]} is not given.", missing[0]) if missing else None

    def study(self, data: str | None = None) -> dict[str, Any]:
        """Return the study's keys, once there is no question left.

        `data` is another path to the records.
        """
        records = {**self.reading.records, "data": data or self.records["data"]}
        model, figures, fitted = self.reading.model, self.figures, {"kind": "auto", **records}
        name = Path(str(self.records["data"]).removeprefix(EXAMPLE)).name
        keys = {"model": model, "title": f"Maintenance advice from {name}"[:300], **self.labels}
        if model == "age_replacement":
            return keys | {"life": fitted} | {key: figures[key] for key in NEEDS[model]}
        if model == "repairable":
            costs = {
                "repair_cost": figures["failure_cost"],
                "overhaul_cost": figures["overhaul_cost"],
            }
            return keys | {"records": records, "repair": "auto"} | costs
        unit = {
            "name": "this part",
            "wear": fitted | {"new": figures["new"], "worn_out": figures["worn_out"]},
            "failure": {"kind": "rising", "rate": 0},
            "income": [0, 0],
            "inspection_cost": figures["inspection_cost"],
            "actions": [
                {"name": "leave", "when": "working", "restores": 0, "cost": 0},
                {
                    "name": "replace",
                    "when": "working",
                    "restores": 1,
                    "cost": figures["preventive_cost"],
                },
                {
                    "name": "replace after failure",
                    "when": "failed",
                    "restores": 1,
                    "cost": figures["failure_cost"],
                },
            ],
        }
        return keys | {"after_failure": "act", "subsystems": [unit]}

    def study_text(self, data: str, by: str | None = None) -> str:
        """Return the study as commented YAML, which names the records as `data`."""
        keys, (model, why, *_) = self.study(data), self.reading
        described = fields_of(schema_of(model))
        opening = [
            f"The model is {model}, because {why}.",
            "Repeat it with: maintlib report THIS_FILE -o report.html",
        ]
        opening += (
            [f"For each group: maintlib batch THIS_FILE --by {quoted(by)} --reports -o FOLDER"]
            if by
            else []
        )
        text = "".join(map(_comment, opening))
        text += "".join(
            f"\n{_comment(described[key].description)}{as_yaml({key: keys[key]})}" for key in keys
        )
        return f"{text}\n{_seal(text)}\n"


def _has_trend(records: Mapping[str, Any]) -> bool:
    try:
        trend = solve({"model": "lifetimes", "life": dict(records)}).checks.get("trend")
    except (InputError, ConvergenceError):
        return False  # the model that is solved will say what is wrong with the records
    return trend is not None and not trend.passed


def _comment(words: str) -> str:
    lines = textwrap.wrap(words, 116, break_on_hyphens=False)
    return "".join(f"# {line}\n" for line in lines)


def _seal(text: str) -> str:
    return _SEAL + hashlib.sha256(text.encode()).hexdigest()[:16]


def check_unedited(path: Path) -> None:
    """Refuse to replace a study that `advise` did not write as it now stands."""
    if path.is_file():
        text, _, last = (
            path.read_text(encoding="utf-8", errors="replace").rstrip("\n").rpartition("\n")
        )
        if last != _seal(text):
            raise InputError(
                f"{path} was written or edited by hand, so it is kept. "
                f"Report on it with `maintlib report {quoted(path)} -o REPORT`, "
                "or choose another name for the output"
            )
