"""A life in a study: a distribution, records to fit one to, or a fit that was made beforehand."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, create_model, field_validator

from maintlib._errors import InputError
from maintlib._inputs import Fittable, Positive, Schema, choose_kind, validate
from maintlib.distributions import Distribution, LimitedWeibull
from maintlib.distributions.composite import ENDLESS
from maintlib.distributions.families import FAMILIES
from maintlib.distributions.schemas import LIFE_FORMS, SCHEMAS, number_type, read_life
from maintlib.fitting.lives.arguments import checked_kind
from maintlib.fitting.lives.fit import LifeFit, fit_life
from maintlib.fitting.lives.kinds import PARAMETERS
from maintlib.studies.schema import Context, Fitted
from maintlib.studies.tables import FailureKeys


def _held_keys() -> dict[str, Any]:
    """Return a key for each parameter that can be fitted. Its family checks the range again."""
    keys: dict[str, Any] = {}
    for kind in PARAMETERS:
        for key, declared in FAMILIES[kind].declared().items():
            if key not in keys or not declared.metadata["limits"]:
                keys[key] = (
                    number_type(declared) | None,
                    Field(None, description="Held fixed in the fit."),
                )
    return keys


_HELD = _held_keys()
_HeldKeys: Any = create_model("HeldKeys", __base__=Schema, **_HELD)


class FittedLife(_HeldKeys, FailureKeys, Fitted):
    """A life fitted to records. A parameter given beside `data` is held fixed."""

    kind: str = Field(
        "weibull",
        description="The family to fit; `auto` to weigh all families, mixtures and competing "
        "modes; `best` for the lowest AIC; `weibull3` to fit a location too; or `limited_weibull` "
        "to fit a share that never fails.",
    )
    prior: dict[str, tuple[Positive, Positive]] | None = Field(
        None,
        description="Central 90 % ranges from experience, such as "
        "`{shape: [1.5, 4], mean: [800, 3000]}`. "
        "The shape is Weibull's, and `scale` may stand for `mean`.",
    )

    @field_validator("kind")
    @classmethod
    def _can_be_fitted(cls, kind: str) -> str:
        return checked_kind(kind)

    @classmethod
    def accept(cls, given: object, context: object) -> Fitted | Distribution:
        """In a study, records wait for `Context.resolve`. In a call they are fitted at once."""
        if isinstance(given, LifeFit):
            given = GivenFit(given)
        elif isinstance(given, dict):
            given = validate(cls, given)
        if not isinstance(given, FittedLife | GivenFit):
            return read_life(given)  # which refuses a fit of something else
        return given if context else given.resolve(Context(Path()), "life")

    def resolve(self, context: Context, place: str) -> Distribution:
        return GivenFit(self.fitted(context, place)).resolve(context, place)

    def fitted(self, context: Context, place: str) -> LifeFit:
        """Elements that name the same records share one fit, and so are uncertain together."""
        try:
            origin = self._origin(context)
            for fit in context.fits_of(LifeFit).values():
                if fit.origin == origin:
                    return fit
            return replace(self._fit(context), origin=origin)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def _origin(self, context: Context) -> str:
        """A data frame has no name, so its content stands for one."""
        content = "" if isinstance(self.data, str) else self.records(context).source.sha256
        return f"{self!r} {content}"

    def _fit(self, context: Context) -> LifeFit:
        records = self.records(context)
        fixed = {key: value for key, value in self if key in _HELD and value is not None}
        try:
            return fit_life(records, kind=self.kind, fixed=fixed, prior=self.prior)
        except InputError as error:
            raise InputError(f"{records.source.name}: {error}") from None


@dataclass(frozen=True)
class GivenFit(Fitted):
    """A fit in place of a life, which keeps its uncertainty."""

    fit: LifeFit

    def fitted(self, context: Context, place: str) -> LifeFit:
        return self.fit

    def resolve(self, context: Context, place: str) -> Distribution:
        if self.fit.kind == LimitedWeibull.kind:
            raise InputError(f"{place}: {ENDLESS}")
        return self.enter(context, place)

    def enter(self, context: Context, place: str) -> Distribution:
        """Enter the fit in the result, with its file and its remarks, and return its life."""
        context.fits[place] = self.fit
        source = self.fit.records.source
        if source is not None:
            context.register(source)
        prefix = "" if place == "life" else f"{source.name if source else place}: "
        context.warnings.extend(prefix + text for text in self.fit.doubts)
        context.notes.extend(prefix + text for text in self.fit.notes)
        return self.fit.life

    def to_dict(self) -> object:
        return self.fit.life.to_dict()


def _read_any_life(given: object, context: object) -> Distribution:
    if isinstance(given, dict) and str(given.get("kind")).lower() == LimitedWeibull.kind:
        given = choose_kind(SCHEMAS, given).build()
    if isinstance(given, LimitedWeibull) and not given.batch_shape:
        return given
    return read_life(given, context)


# For `lifetimes`, which needs no finite mean.
AnyLife = Annotated[Distribution, Fittable("life", _read_any_life, LIFE_FORMS)]
