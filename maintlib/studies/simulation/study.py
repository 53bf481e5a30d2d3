"""What the `banzak` and `comparison` studies share: a system's keys, and a result's checks."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Annotated, Self, TypeVar

from pydantic import Field, model_validator

from maintlib._inputs import Positive, Whole
from maintlib.fitting.lives.fit import LifeFit
from maintlib.models.simulation.elements import MOST_ELEMENTS, Component, flatten
from maintlib.models.simulation.policies import Maintained
from maintlib.models.simulation.runner import MonteCarlo
from maintlib.models.simulation.system import System, Wear
from maintlib.studies.schema import Context, Study
from maintlib.studies.simulation.cautions import check_wear, warn
from maintlib.studies.simulation.decision import check_lives, places_of_lives
from maintlib.studies.simulation.result import Figures, SystemResult
from maintlib.studies.simulation.variations import Variation, variations_of
from maintlib.studies.simulation.wording import note_own_thresholds

_Result = TypeVar("_Result", bound=SystemResult)


class SystemStudy(MonteCarlo, Study):
    """What the two studies share."""

    elements: list[Component] = Field(
        min_length=1,
        max_length=MOST_ELEMENTS,
        description="The system's elements, or a table file with one to a row.",
    )
    horizon: Positive = Field(description="The operating time of one run. All is new at its start.")
    wear: Wear = Field(
        "paper",
        description="What an inspection sees. The paper's wear is age / life, so it foresees "
        "the failure. Under `diffusion` it is a Wiener process. The lives are the same under both.",
    )
    bootstrap: Annotated[Whole, Field(ge=40, le=5000)] = Field(
        100,
        description="The bootstrap samples of fitted lives, which measure the uncertainty of the "
        "result.",
    )

    @model_validator(mode="wrap")
    @classmethod
    def _check_prices(cls, given: object, build: Callable[[object], Self]) -> Self:
        study = build(given)
        if isinstance(given, dict) and study._may_service():
            _require_service_prices(given["elements"], study.elements, "elements")
        return study

    def _may_service(self) -> bool:
        """Tell whether the study simulates any preventive maintenance."""
        return True

    def _build_system(self, context: Context) -> System:
        flatten(self.elements)  # so that too many are refused before any is fitted
        elements = context.resolve(self.elements, "elements")
        return System(elements, self.horizon, self.wear)

    def _assess(self, result: _Result, searched: Maintained | None, context: Context) -> _Result:
        """Return the result with its fits, warnings and checks.

        If a search found the result's policy, `searched` is a policy of the kind that it tried.
        """
        places = zip(places_of_lives(self.elements), result.system.elements, strict=True)
        fit_at = context.fits_of(LifeFit)
        fits = {element.name: fit_at[place] for place, element in places if place in fit_at}
        result = replace(
            result, study=self, sources=tuple(context.sources), wear=self.wear, fit=fits or None
        )

        diffusion = check_wear(result, context)
        context.warnings.extend(warn(result))
        context.notes.extend(note_own_thresholds(result.simulation.policy, result.system))
        return replace(
            result,
            uncertainty=check_lives(result, searched, context) if fits else None,
            diffusion=Figures.of(diffusion) if diffusion else None,
        )

    def variations(self, result: SystemResult) -> Iterable[tuple[str, Variation]]:
        """Change one input at a time. Every policy keeps its settings."""
        return variations_of(result, self.replications)


def _require_service_prices(
    given: Iterable[object], elements: Sequence[Component], place: str, inherited: bool = True
) -> None:
    """Refuse an element that may be serviced and has no price for it, rather than assume a zero.

    `given` has the elements as the study wrote them, and `inherited` is their `serviceable`.
    """
    for n, (keys, element) in enumerate(zip(given, elements, strict=False)):
        if not isinstance(keys, dict):
            continue
        serviceable = inherited if element.serviceable is None else element.serviceable
        if serviceable and element.life is not None:
            for key in ("service_time", "service_cost"):
                if keys.get(key) is None:
                    raise ValueError(
                        f"{place}.{n}: {key} of '{element.name}' is missing; "
                        "give it, or `serviceable: false`"
                    )
        parts = keys.get("parts") or ()
        _require_service_prices(parts, element.parts, f"{place}.{n}.parts", serviceable)
