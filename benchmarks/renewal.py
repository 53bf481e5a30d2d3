"""The renewal function at 4,000 times over ten means, beside ReLife at 16,000 steps."""

import sys
from functools import partial

import numpy as np
from relife import lifetime_models
from relife.stochastic_processes import RenewalProcess
from scipy import special
from timing import best_time, one_thread

import maintlib as ml
from maintlib.distributions import Array


def gamma_sums(shape: float, times: Array) -> Array:
    return special.gammainc(shape * np.arange(1, 200)[:, None], times).sum(axis=0)


def ours(kind: type[ml.Gamma | ml.Weibull], shape: float, times: Array) -> Array:
    """A new law each time, so that no run profits from the one before."""
    return ml.renewal_function(kind(shape, 1), times)


def main() -> int:
    wrong = False
    for shape, tolerance, aim in ((2.0, 1e-9, 10), (0.5, 1e-6, 2)):
        times = np.linspace(0, 10 * shape, 4000)
        seconds, found = best_time(partial(ours, ml.Gamma, shape, times), repeats=9)
        peer = RenewalProcess(lifetime_models.Gamma(shape, 1.0))
        peer_seconds, (steps, peer_found) = best_time(
            partial(peer.renewal_function, 10 * shape, 16_000)
        )
        error, peer_error = (
            np.abs(found - gamma_sums(shape, times)),
            np.abs(peer_found - gamma_sums(shape, steps)),
        )
        print(
            f"Gamma({shape:g}): maintlib {1e3 * seconds:.1f} ms, error {error.max():.1e}; "
            f"ReLife {1e3 * peer_seconds:.0f} ms, error {peer_error.max():.1e}; "
            f"{peer_seconds / seconds:.0f} times faster (aim: {aim})"
        )
        wrong |= not error.max() <= tolerance
    seconds, _ = best_time(
        partial(ours, ml.Weibull, 2.5, np.linspace(0, 10 * special.gamma(1.4), 4000)), repeats=9
    )
    print(f"Weibull(2.5), which has no closed transform: maintlib {1e3 * seconds:.1f} ms")
    return int(wrong)


if __name__ == "__main__":
    one_thread()
    sys.exit(main())
