"""The papers' formulas, as objects that can be read, evaluated and cited.

ushakov, barzilovich, kashtanov, shayakhmetov, baranov, podtsykin, banzak
              each paper's formulas and claims. `docs/errata.md` is written from them
sources       who wrote each paper, and what state our copy is in
base          `Formula`
lookup        `formula` and `formulas`
arguments     from a study's names to a paper's symbols
literal       the value of an expression, by plain quadrature
plain_renewal Kashtanov's (9), solved step by step
notation      the few signs that sympy lacks, and LaTeX

Only `sources` can be imported without sympy.
"""
