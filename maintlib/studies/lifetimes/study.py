"""The keys of a `lifetimes` study, and how it is solved."""

from collections.abc import Iterator

from pydantic import Field

from maintlib.distributions import Distribution
from maintlib.fitting.lives.fit import LifeFit
from maintlib.fitting.lives.likelihood import CLEARLY_WORSE
from maintlib.numerics.confidence import CONFIDENCE
from maintlib.studies.lifetimes.checks import check_fit
from maintlib.studies.lifetimes.result import LifetimesResult
from maintlib.studies.lives.inputs import AnyLife, FittedLife, GivenFit
from maintlib.studies.schema import Context, Study

_B10 = 0.1  # the share of the units that have failed by the B10 life


class LifetimesStudy(Study):
    """How long do these units last, and do they wear out?"""

    display = "lifetimes"

    life: AnyLife = Field(description="The records to fit, or a distribution to describe.")

    def solve(self, context: Context) -> LifetimesResult:
        life = self.life
        if not isinstance(life, FittedLife | GivenFit):
            return LifetimesResult(life=life, mean=float(life.mean), b10=_b10(life))
        fit = life.fitted(context, "life")
        # Unlike `resolve`, this accepts a life with no finite mean.
        GivenFit(fit).enter(context, "life")
        check_fit(self, context, fit)
        return _describe(fit)

    def variations(self, result: LifetimesResult) -> Iterator[tuple[str, Distribution]]:
        """Yield the fitted life, and each rival that does not fit clearly worse."""
        yield "As solved", result.life
        if result.aic is None:
            return
        for rival in result.weighed or result.candidates:
            if rival.life is None or rival.aic is None or rival.life == result.life:
                continue
            if rival.aic < result.aic + CLEARLY_WORSE:
                yield f"The life is {rival.life}", rival.life

    def judge(self, result: LifetimesResult, inputs: Distribution) -> dict[str, float]:
        return {"mean": float(inputs.mean), "b10": _b10(inputs)}


def _b10(life: Distribution) -> float:
    return float(life.quantile(_B10))


def _describe(fit: LifeFit) -> LifetimesResult:
    mean = float(fit.life.mean)
    mean_low, mean_high = fit.mean_interval
    mean_low = min(mean_low, mean)  # every draw's mean may be infinite
    b10_low, b10_high = fit.quantile_intervals([_B10])[0].tolist()
    is_auto = fit.kind == "auto"
    has_candidates = not is_auto and not fit.modes and fit.failures > 0
    return LifetimesResult(
        life=fit.life,
        mean=mean,
        b10=_b10(fit.life),
        mean_interval=(mean_low, mean_high),
        b10_interval=(b10_low, b10_high),
        log_likelihood=fit.log_likelihood,
        aic=fit.aic,
        units=fit.units,
        failures=fit.failures,
        intervals=fit.intervals,
        interval_method=fit.interval_method,
        confidence=CONFIDENCE,
        candidates=fit.candidates if has_candidates else (),
        weighed=fit.weighed if is_auto else (),
        modes=fit.modes,
        fit=fit,
    )
