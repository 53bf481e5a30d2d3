"""The paper and the equations behind a result's figures, and where the library goes beyond them."""

from collections.abc import Callable
from typing import Any

from maintlib.models.degradation.paths import AutoWear
from maintlib.models.degradation.processes import HyperbolicWear
from maintlib.papers import sources
from maintlib.studies.result import Result

_LIFETIMES = "This analysis uses none of the seven papers: see docs/methods/fitting.md."
_REPAIRABLE = (
    "This model is none of the seven papers'. It uses Nelson's mean cumulative function, Crow's "
    "power-law process and Kijima's virtual age, as docs/methods/repairable.md describes."
)


def _ushakov(result: Any) -> list[str]:
    sentences = ["The cost rate is equation (16), and the best age is its global minimum."]
    if result.study.discount_rate:
        sentences.append("Discounting is maintlib's extension of (16).")
    if isinstance(result.study.failure_cost, dict):
        sentences.append("A cost for each failure mode is maintlib's extension of (16).")
    return sentences


def _barzilovich(result: Any) -> list[str]:
    return [
        "Readiness is equation (5), or (3) at a random age. The best age is the exact maximum of "
        "(5), and not the paper's approximation (6)."
    ]


def _kashtanov(result: Any) -> list[str]:
    sentences = [
        "The cost rate is equation (10), availability is (8) and mission success is (11), with the "
        "failures counted by (9). Equations (10) and (11) are reconstructed from a damaged copy."
    ]
    if any(element.repair == "minimal" for element in result.system.elements):
        sentences.append("Minimal repair, in place of (9), is maintlib's extension.")
    return sentences


def _shayakhmetov(result: Any) -> list[str]:
    sentences = ["The mean time is equation (3), and the best number of stages is its minimum."]
    if result.study.deadline is not None:
        sentences.append("The chance of meeting the deadline is found by inverting (2).")
    return sentences


def _baranov(result: Any) -> list[str]:
    if result.auto:
        return [
            "The hazard rate is that of equation (12). The wear follows maintlib's general model "
            "of degradation, in place of the paper's (5) and (7)."
        ]
    return [
        "The wear follows equations (5) and (7). The probability is maintlib's additive kernel: "
        "equation (15), integrated over the interval."
    ]


def _podtsykin(result: Any) -> list[str]:
    wears = [subsystem.wear for subsystem in result.system]
    is_sampled = [isinstance(wear, AutoWear) for wear in wears]
    sentences = []
    if not all(is_sampled):
        sentences.append(
            "The income is that of the decision process of section 2, under the optimal policy of "
            "section 3. The paper does not number those formulas, and the reward is reconstructed "
            "from a damaged copy."
        )
    if any(is_sampled):
        sentences.append(
            "Wear of kind auto is priced on sampled paths, which is maintlib's extension of the "
            "paper's section 2."
        )
    elif not all(isinstance(wear, HyperbolicWear) for wear in wears):
        sentences.append("Only hyperbolic wear is the paper's own.")
    if result.study.method == "paper" and result.searched:
        sentences.append("The period comes from the search of section 4, by (4.1) and (4.2).")
    return sentences


def _banzak(result: Any) -> list[str]:
    algorithms = (
        "The simulation follows figure 1 for inspection at a fixed period, figure 2 with equations "
        "(9) to (13) for an adaptive one, and figure 3 for scheduled service."
    )
    if result.system.wear == "paper":
        return [algorithms, "Wear is equation (5), and that of a group is (7)."]
    return [algorithms, "Wear by diffusion, in place of equation (5), is maintlib's extension."]


_EQUATIONS: dict[str, tuple[sources.Paper, Callable[[Any], list[str]]]] = {
    "ushakov": (sources.USHAKOV, _ushakov),
    "barzilovich": (sources.BARZILOVICH, _barzilovich),
    "kashtanov": (sources.KASHTANOV, _kashtanov),
    "shayakhmetov": (sources.SHAYAKHMETOV, _shayakhmetov),
    "baranov": (sources.BARANOV, _baranov),
    "podtsykin": (sources.PODTSYKIN, _podtsykin),
    "banzak": (sources.BANZAK, _banzak),
    "comparison": (sources.BANZAK, _banzak),
}
_WITHOUT_A_PAPER = {"lifetimes": _LIFETIMES, "repairable": _REPAIRABLE}


def citation(result: Result) -> str:
    """Name the paper, and the equations that give a result's figures."""
    if result.model not in _EQUATIONS:
        return _WITHOUT_A_PAPER.get(result.model, "")
    paper, word_equations = _EQUATIONS[result.model]
    return " ".join([f"Source: {paper.source}.", *word_equations(result)])
