"""The papers: how to cite each, what our copy has lost, and what the library adds to it."""

from typing import NamedTuple

_REVIEW = (
    "G. Zhyrov, E. Lenkov and I. Tolok (2017), «Аналіз математичних моделей технічного "
    "обслуговування складних технічних об'єктів» (Analysis of mathematical models of the "
    "maintenance of complex technical objects), in Ukrainian"
)


class Paper(NamedTuple):
    """One model's source. `bibtex` is its key in docs/references.bib."""

    name: str
    author: str
    source: str
    bibtex: str
    notebook: str
    copy: str
    extensions: str


USHAKOV = Paper(
    name="ushakov",
    author="Ushakov",
    source=f"I. A. Ushakov's model, as given by {_REVIEW}",
    bibtex="zhyrov2017",
    notebook="02_ushakov",
    copy="The numbers are the review's. Our copy has lost the Greek letters and most operators.",
    extensions=(
        "the global optimum, discounting, a cost for each failure mode, the advice and its "
        "evidence when the life is fitted, and a fleet's budget"
    ),
)
BARZILOVICH = Paper(
    name="barzilovich",
    author="Barzilovich",
    source=f"E. Yu. Barzilovich's model, as given by {_REVIEW}",
    bibtex="zhyrov2017",
    notebook="03_barzilovich",
    copy=USHAKOV.copy,
    extensions="the exact optimum of (5), and the uncertainty of the decision",
)
KASHTANOV = Paper(
    name="kashtanov",
    author="Kashtanov",
    source=f"V. A. Kashtanov's model, as given by {_REVIEW}",
    bibtex="zhyrov2017",
    notebook="04_kashtanov",
    copy=USHAKOV.copy,
    extensions=(
        "minimal repair, with a local optimum where a hazard rises and then falls; what each "
        "criterion loses at the others' optima; each element's share of the failures; the "
        "uncertainty of the cheapest period; and the comparison with age replacement"
    ),
)
SHAYAKHMETOV = Paper(
    name="shayakhmetov",
    author="Shayakhmetov",
    source=(
        "V. V. Shayakhmetov, “Mathematical Tools for Definition of Technical Service Optimal "
        "Stages of Machine-Building Complex Technical Systems” (the title of its English "
        "abstract), in Russian"
    ),
    bibtex="shayakhmetov",
    notebook="05_shayakhmetov",
    copy="Our copy shows no journal or year, and has lost lines of the formulas from (4) on.",
    extensions=(
        "the solution of (6) by Lambert's function, the approximation αT/√(2ρ), the best whole "
        "number of stages for random work, the probability of meeting a deadline for any "
        "distributions, quantiles, and the number of stages that is best for a deadline"
    ),
)
BARANOV = Paper(
    name="baranov",
    author="Baranov and Matrosov",
    source=(
        "V. V. Baranov and V. M. Matrosov, «Модель динамики в задачах управления деградирующими "
        "системами» (A model of dynamics in problems of controlling degrading systems), in Russian"
    ),
    bibtex="baranov",
    notebook="06_baranov",
    copy="Our copy shows no journal or year. It is whole, but may have misread a symbol.",
    extensions=(
        "the additive kernel, which is the limit of (15) over ever finer intervals; the "
        "transition matrix and sampled paths; the fit of μ to inspection records, beside a gamma "
        "process and Podtsykin's hyperbolic wear; and a general model of degradation paths, with "
        "each unit's remaining useful life"
    ),
)
PODTSYKIN = Paper(
    name="podtsykin",
    author="Podtsykin",
    source=(
        "N. S. Podtsykin, «Математическая модель профилактики сложной технической системы» (A "
        "mathematical model of the preventive maintenance of a complex technical system), in "
        "Russian"
    ),
    bibtex="podtsykin",
    notebook="07_podtsykin",
    copy=(
        "Our copy shows no journal or year. It has lost the Greek letters, the operators and two "
        "whole formulas, so the Greek letters here are ours. Only (4.1) and (4.2) are numbered."
    ),
    extensions=(
        "the two forms of the hazard rate; policy iteration with certified bounds; a grid that "
        "keeps the mean wear and reports its error; a search over the whole range of periods; "
        "other wear processes, fitted to records or a user's own; control limits on noisy "
        "readings, with checks of the evidence; and modes of use"
    ),
)
BANZAK = Paper(
    name="banzak",
    author="Banzak",
    source=(
        "G. V. Banzak, «Алгоритмы моделирования процесса технического обслуживания “по "
        "состоянию”» (Algorithms for modelling the process of maintenance “by condition”), in "
        "Russian"
    ),
    bibtex="banzak",
    notebook="08_banzak",
    copy=(
        "Our copy shows no journal or year. It lacks the drawings of figures 1 to 3, whose steps "
        "the text describes."
    ),
    extensions=(
        "any lifetime distribution, wear as a Wiener process, errors of measurement, a floor and "
        "a cap on the adaptive interval, standard errors, common random numbers, and the search "
        "for the best settings"
    ),
)

_IN_ORDER = (USHAKOV, BARZILOVICH, KASHTANOV, SHAYAKHMETOV, BARANOV, PODTSYKIN, BANZAK)
PAPERS = {paper.name: paper for paper in _IN_ORDER}
