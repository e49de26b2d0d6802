"""Good rates for a routing without a solver: the first plan, and the scale for every convex program."""

import numpy as np
from scipy.sparse import csr_array

from relayopt.arrays import Floats
from relayopt.formulations.routing_data import RoutingData, best_rate
from relayopt.routing.bound import filled
from relayopt.routing.oracles import Candidate, evaluate, worst_case
from relayopt.solvers.run import Run


def balanced_rates(sharing: csr_array, loads: Floats, cost: Floats) -> tuple[Floats, Floats]:
    """Nearly the best rates for fixed loads, and the rows' prices: each price rises while its row is overfull."""
    used = loads > 0
    rates = np.zeros(len(loads))
    sharing, loads, cost = sharing[:, np.flatnonzero(used)], loads[used], cost[used]
    across = sharing.T
    even = np.clip(sharing @ loads, 1e-100, 500)  # the one rate that would fill the row
    prices = (sharing @ (loads * cost)) * even * np.exp(even) / 2
    for _ in range(60):
        rates[used] = np.maximum(best_rate(across @ prices / cost), 1e-100)
        fullness = np.maximum(sharing @ (loads / rates[used]), 1e-100)
        mean_rate = np.clip(sharing @ loads / fullness, 0, 500)
        prices = np.minimum(prices * np.exp(np.clip(0.8 * (2 + mean_rate) * np.log(fullness), -3, 3)), 1e260)
    return rates, prices


def balanced_plan(data: RoutingData, flows: Floats, run: Run) -> tuple[Candidate, Floats]:
    """Rates balanced for a middling matrix, with time set aside for each link's own worst load; and prices."""
    loads = filled(data, np.zeros((1, len(data.peak))))[0] * data.peak @ flows
    rates, prices = balanced_rates(data.sharing, loads, data.cost)
    if data.hose.shape[0]:
        excess = worst_case(data, flows.T * data.peak, run)[0] / np.where(loads > 0, loads, 1)
        rates = balanced_rates(csr_array(data.sharing * excess), loads, data.cost)[0]
    return evaluate(data, flows, rates, run), prices
