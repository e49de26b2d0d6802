"""The fewest, or cheapest, relays that connect terminals on a grid, cells or listed sites."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from relayopt.arrays import Ints
from relayopt.exact.components.engine import MAX_CLUSTERS, Engine
from relayopt.exact.components.regions import TooLarge
from relayopt.exact.components.site_regions import SiteRegions
from relayopt.exact.site_instance import prepare
from relayopt.heuristics.shortest_path import connect_by_paths
from relayopt.network.site_graph import SiteGraph, build_site_graph
from relayopt.problem import checks
from relayopt.problem.problem import Problem
from relayopt.problem.solution import Placement
from relayopt.solvers.run import Run, Stopped

ENGINES = ("auto", "component", "separator", "flow")


def connect_on_sites(problem: Problem, run: Run) -> Placement:
    """By default the component engine runs, and the separator model takes over if it outgrows its memory."""
    name = checks.one_of(run.options.get("engine", "auto"), ENGINES, "the engine")
    graph = build_site_graph(problem)
    if reason := graph.unreachable():
        return Placement(None, infeasible=reason)
    best = SiteSolver(graph, run)
    with suppress(Stopped):
        if name in ("auto", "component"):
            with suppress(TooLarge):
                best.search_components()
        if name != "component" and not best.proven:
            best.solve_model("flow" if name == "flow" else "separator")
    return graph.placement(best.chosen, lower_bound=best.cost if best.proven else best.lower)


class SiteSolver:
    """The best sites found so far and the best bound, which each engine improves."""

    def __init__(self, graph: SiteGraph, run: Run) -> None:
        self.graph, self.run = graph, run
        self.chosen = _without_dead_ends(graph, connect_by_paths(graph, run))
        self.lower = 0.0
        self.proven = self.cost == 0
        run.report(self.cost, self.lower)

    @property
    def cost(self) -> float:
        return float(self.graph.costs[self.chosen].sum())

    def search_components(self) -> None:
        if self.proven:
            return
        self.instance = instance = prepare(self.graph, self.cost)
        if instance.cluster_count == 1:  # only sites that cost next to nothing lie between the clusters
            self._offer(instance.free)
            self.proven = True
            return
        chains = instance.chains()
        longest = max(chain.cost for chain in chains)
        self.lower = longest * instance.granule
        if instance.cluster_count > MAX_CLUSTERS:
            raise TooLarge
        self.engine = engine = Engine(
            instance.cluster_count,
            chains,
            instance.components(instance.own_numbers(self.chosen)),
            longest,
            lambda upper, lower: self.run.report(upper * instance.granule, lower * instance.granule),
        )

        def collect() -> None:
            self._offer(np.union1d(instance.free, instance.sites[engine.relays()]))

        def improve() -> None:
            collect()
            self._improve()
            engine.offer(instance.components(instance.own_numbers(self.chosen)))

        try:
            if engine.lower < engine.upper:
                reach = longest + int(instance.costs.max())
                self.regions = SiteRegions(instance.cluster_links, instance.site_links, instance.costs, reach, self.run)
                engine.close_gap(self.regions, self.run, improve)
        finally:
            collect()
            self.lower, self.proven = engine.lower * instance.granule, engine.lower == engine.upper

    def solve_model(self, name: str) -> None:
        from relayopt.exact.model_solution import solve_formulation
        from relayopt.exact.site_models import flow_formulation, separator_formulation
        from relayopt.network.dominance import without_dominated

        graph, start = self.graph, self.chosen
        if name == "separator":
            graph = without_dominated(graph, self.run.check, keep=np.isin(np.arange(graph.site_count), start))
            start = graph.locate(self.graph.placement(start))
        # Costs near 1 keep the solver's absolute tolerances meaningful.
        scale = 1.0 if (graph.costs == np.rint(graph.costs)).all() else self.cost / 1e3
        build = flow_formulation if name == "flow" else separator_formulation
        found = solve_formulation(build(replace(graph, costs=graph.costs / scale), start, self.run), self.run)
        if (sites := self.graph.locate(found)) is not None:
            self._offer(sites)
        self.lower = max(self.lower, found.lower_bound * scale)
        self.proven = self.lower >= self.cost * (1 - 1e-12)

    def _improve(self) -> None:
        pass

    def _offer(self, sites: Ints) -> None:
        sites = _without_dead_ends(self.graph, sites)
        if self.graph.costs[sites].sum() < self.cost:
            self.chosen = sites


def _without_dead_ends(graph: SiteGraph, chosen: Ints) -> Ints:
    """The sites on the paths from the first cluster to the others."""
    m = graph.cluster_count
    nodes = np.concatenate([np.arange(m), m + chosen])
    order, parent = breadth_first_order(graph.contracted[nodes][:, nodes], 0)
    needed = nodes < m
    for node in order[:0:-1].tolist():
        needed[parent[node]] |= needed[node]
    return chosen[needed[m:]]
