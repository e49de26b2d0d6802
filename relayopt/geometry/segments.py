"""Relays on the straight line between two points (Kashyap's Equation 3.1 and Algorithm 4.4.1).

A chain of m relays has a first hop of at most `first`, m - 1 hops of at most `step`, and a last hop of at most `last`.
"""

import numpy as np
from numpy.typing import ArrayLike

from relayopt.arrays import Floats, Ints


def relays_to_span(length: ArrayLike, first: ArrayLike, last: ArrayLike, step: ArrayLike) -> Floats:
    """The fewest relays, at least one, whose hops add up to a length."""
    with np.errstate(over="ignore"):
        return np.maximum(1.0, np.ceil((np.asarray(length) - first - last) / step) + 1)


def spread(starts: Floats, ends: Floats, first: Floats, last: Floats, step: float, counts: Ints) -> tuple[Floats, Ints]:
    """The relays of many chains in order, and the chain of each. Every hop uses the same share of its limit."""
    chain = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(chain)) - np.repeat(np.cumsum(counts) - counts, counts)
    covered = (first / step)[chain] + rank
    total = ((first + last) / step + counts - 1)[chain]
    # Dividing last keeps positions exact wherever they can be, as on whole-numbered input.
    return starts[chain] + (ends - starts)[chain] * covered[:, None] / total[:, None], chain
