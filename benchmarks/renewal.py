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
    """Return the exact H = Σ Fₙ. A sum of n gamma lives is gamma, with n times the shape."""
    n = np.arange(1, 200)[:, None]
    return special.gammainc(shape * n, times).sum(axis=0)


def ours(family: type[ml.Gamma | ml.Weibull], shape: float, times: Array) -> Array:
    """Make a new distribution each time, so that no run profits from the one before."""
    return ml.renewal_function(family(shape, 1), times)


def compare(shape: float, tolerance: float, aim: int) -> bool:
    """Print the times and errors for a gamma life, and say whether ours is within tolerance."""
    horizon = 10 * shape
    times = np.linspace(0, horizon, 4000)
    seconds, found = best_time(partial(ours, ml.Gamma, shape, times), repeats=9)
    error = np.abs(found - gamma_sums(shape, times)).max()

    peer = RenewalProcess(lifetime_models.Gamma(shape, 1.0))
    peer_seconds, answer = best_time(partial(peer.renewal_function, horizon, 16_000))
    peer_times, peer_found = answer
    peer_error = np.abs(peer_found - gamma_sums(shape, peer_times)).max()

    print(
        f"Gamma({shape:g}): maintlib {1e3 * seconds:.1f} ms, error {error:.1e}; "
        f"ReLife {1e3 * peer_seconds:.0f} ms, error {peer_error:.1e}; "
        f"{peer_seconds / seconds:.0f} times faster (aim: {aim})"
    )
    return error <= tolerance


def main() -> int:
    accurate = [compare(2.0, tolerance=1e-9, aim=10), compare(0.5, tolerance=1e-6, aim=2)]
    times = np.linspace(0, 10 * ml.Weibull(2.5, 1).mean, 4000)
    seconds, _ = best_time(partial(ours, ml.Weibull, 2.5, times), repeats=9)
    print(f"Weibull(2.5), which has no closed transform: maintlib {1e3 * seconds:.1f} ms")
    return int(not all(accurate))


if __name__ == "__main__":
    one_thread()
    sys.exit(main())
