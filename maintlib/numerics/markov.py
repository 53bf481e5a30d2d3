"""The long-run behaviour of a finite Markov chain, with or without rewards.

P(s, s') is the probability of a step from state s to state s'. That step earns r(s) and takes a
time d(s), on average. A recurrent class is a set of states that all lead to each other, and that
the chain never leaves. Every other state is transient.

The gain g(s) is the long-run reward per unit of time from a start in s. The relative value v(s) is
how much more that start earns, in total, than a start in some reference state. They solve

    g = P g
    v = r - g d + P v

The first equation makes g constant on each recurrent class. The second fixes v there only up to a
constant, so v is set to 0 in one state of each class.
"""

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from maintlib._errors import ConvergenceError
from maintlib.distributions import Array, Indices

# The chance of a restart at each step of `occupancy`. It is rare beside any transition that
# matters, and still far above rounding error.
RESTART_PROBABILITY = 1e-11


def occupancy(chain: Array) -> Array:
    """Return the long-run share of steps in each state, from a start in state 0.

    The equation π = π P has many solutions if the chain has several recurrent classes. A chain that
    restarts in state 0 with a tiny probability ε at each step has just one, whatever its classes
    and periods. With e₀ the row that is 1 in state 0,

        π (I - (1 - ε) P) = ε e₀

    Leading axes hold separate chains.
    """
    identity = np.eye(chain.shape[-1])
    # A row's sum may differ from 1 by more than ε.
    discount = (1 - RESTART_PROBABILITY) / chain.sum(axis=-1, keepdims=True)
    system = identity - discount * chain
    visits = np.linalg.solve(system.mT, identity[0])
    visits = np.maximum(visits, 0)
    return visits / visits.sum(axis=-1, keepdims=True)


def recurrent_classes(chain: Array) -> list[Indices]:
    """Return the recurrent classes: the strongly connected sets of states that no step leaves."""
    linked = chain > 0
    count, component = connected_components(csr_array(linked), connection="strong")
    crosses = component[:, None] != component
    has_exit = (linked & crosses).any(axis=1)
    closed = np.setdiff1d(np.arange(count), component[has_exit])
    return [np.flatnonzero(component == label) for label in closed]


def gains_and_values(chain: Array, rewards: Array, durations: Array) -> tuple[Array, Array]:
    """Solve g = P g and (I - P) v = r - g d. Return each state's gain and relative value.

    The recurrent classes are solved one by one. The transient states T then follow from the
    recurrent states R:

        (I - P_TT) g_T = P_TR g_R
        (I - P_TT) v_T = r_T - g_T d_T + P_TR v_R
    """
    size = len(chain)
    laplacian = _identity_minus(chain)

    # A state that every state can step to proves that there is one class, with no search.
    common = _common_successors(chain)
    classes = [common] if common.size else recurrent_classes(chain)
    if len(classes) == 1:
        gain, values = _solve_unichain(laplacian, rewards, durations, reference=classes[0][0])
        return np.full(size, gain), values

    gains = np.zeros(size)
    values = np.zeros(size)
    for states in classes:
        block = laplacian[np.ix_(states, states)]
        gain, class_values = _solve_unichain(block, rewards[states], durations[states], reference=0)
        gains[states] = gain
        values[states] = class_values

    transient = np.setdiff1d(np.arange(size), np.concatenate(classes))
    if transient.size:
        # The transient entries are still 0, so a product with whole rows is one with P_TR.
        factors = lu_factor(laplacian[np.ix_(transient, transient)])
        gains[transient] = lu_solve(factors, chain[transient] @ gains)
        net_rewards = (rewards - gains * durations)[transient]
        values[transient] = lu_solve(factors, net_rewards + chain[transient] @ values)
    return gains, values


def _common_successors(chain: Array) -> Indices:
    """Return the states that can be reached from every state in one step."""
    return np.flatnonzero(chain.min(axis=0) > 0)


def _identity_minus(chain: Array) -> Array:
    """Return I - P. Its diagonal is summed from the row, since 1 - p rounds a rare exit away."""
    laplacian = -chain
    np.fill_diagonal(laplacian, 0)
    np.fill_diagonal(laplacian, -laplacian.sum(axis=1))
    return laplacian


def _solve_unichain(
    laplacian: Array, rewards: Array, durations: Array, reference: int
) -> tuple[float, Array]:
    """Solve (I - P) v + g d = r for a chain with one recurrent class. This overwrites I - P.

    The reference state's value is 0, which frees its column, and its unknown, for the gain.
    """
    laplacian[:, reference] = durations
    # The transpose has LAPACK's order in memory, so it is factored with no copy.
    factors = lu_factor(laplacian.T, overwrite_a=True, check_finite=False)
    solution = lu_solve(factors, rewards, trans=1, check_finite=False)
    if not np.isfinite(solution).all():
        raise ConvergenceError(
            "a policy could not be evaluated: some of its transitions are too rare"
        )
    gain = float(solution[reference])
    solution[reference] = 0.0
    return gain, solution
