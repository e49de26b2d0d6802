"""One known traffic matrix: the optimal baseline, and the rate changes (6.15) and (6.16) under a fixed routing."""

import numpy as np
from scipy.sparse import csr_array

from relayopt.arrays import Floats
from relayopt.errors import SolverError
from relayopt.formulations.routing_data import Prices, RoutingData
from relayopt.formulations.routing_parts import solved
from relayopt.formulations.routing_specific import SpecificModel, rate_change_model, specific_model
from relayopt.routing.alternating import exact_rates
from relayopt.routing.balance import balanced_rates
from relayopt.routing.improved import descend, relaxed_start, trial_rates
from relayopt.routing.paths import clean_flows
from relayopt.routing.search import MAX_VARIABLES, Search
from relayopt.solvers.convex import solve_convex
from relayopt.solvers.run import Run


def solve_specific(search: Search, gap: float) -> None:
    """Solve the cone program, again with a better scale for as long as that helps.

    If it is too large or falls short, the relaxation takes over: with one matrix, it is the same problem.
    """
    _solve_cone_program(search, gap)
    if (plan := relaxed_start(search, gap)) is not None:
        descend(search, plan, "relaxed start", gap)


def _solve_cone_program(search: Search, gap: float) -> None:
    data = search.data
    if len(np.unique(data.sources)) * len(data.cost) > MAX_VARIABLES:
        return
    for iteration in range(1, 6):
        before = search.gap
        model = specific_model(data, trial_rates(search, search.best), search.best.power)
        prices = None
        if search.solve(model.objective, model.constraints, "the cone program"):
            prices = model.scheduling.dual_value * search.best.power
            search.tighten(Prices(np.ones(len(data.peak)), np.outer(prices, np.ones(len(data.peak)))))
            search.offer(exact_rates(search, specific_flows(data, model, 1e-6)), "traffic-specific", iteration, "cone")
        if prices is None or search.gap <= gap or search.gap > before / 2:
            return


def specific_flows(data: RoutingData, model: SpecificModel, least: float) -> Floats:
    """Each commodity's part of its source's flow."""
    return clean_flows(data, solved(model.flows), least, model.owners, data.peak / model.totals[model.owners])


def centralized_rates(data: RoutingData, flows: Floats, run: Run) -> Floats:
    """Program (6.15)."""
    loads = data.peak @ flows
    used = np.flatnonzero(loads)
    rates = np.zeros(len(loads))
    rates[used] = _series_rates(data.sharing[:, used], loads[used], data.cost[used], np.zeros_like(used), run)
    return rates


def distributed_rates(data: RoutingData, flows: Floats, run: Run) -> Floats:
    """Program (6.16): each sharing row, that is each node, chooses rates for its own links, and the highest counts."""
    loads = data.peak @ flows
    entries = csr_array(data.sharing * (loads > 0))
    entries.eliminate_zeros()
    rows, links = entries.tocoo().coords
    separate = csr_array((entries.data, (rows, np.arange(len(rows)))), shape=(entries.shape[0], len(rows)))
    rates = np.zeros(len(loads))
    np.maximum.at(rates, links, _series_rates(separate, loads[links], data.cost[links], rows, run))
    return rates


def _series_rates(sharing: csr_array, loads: Floats, cost: Floats, groups: np.ndarray, run: Run) -> Floats:
    problem, rates = rate_change_model(sharing, loads, cost, balanced_rates(sharing, loads, cost)[0], groups)
    if (status := solve_convex(problem, run)) != "optimal":
        raise SolverError(f"the rate change ended with the solver status '{status}'; the rule 'exact' may still work")
    return np.asarray(rates.value)
