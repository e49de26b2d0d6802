"""The fewest relays that connect terminals when relays may stand anywhere."""

import math
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array

from relayopt.arrays import Floats
from relayopt.exact.components.engine import MAX_CLUSTERS, Engine
from relayopt.exact.components.plane_regions import PlaneRegions
from relayopt.exact.components.regions import Component, TooLarge
from relayopt.exact.site_instance import split_components
from relayopt.heuristics.chains import chain_bounds
from relayopt.heuristics.mst import chain_tree, lay_chains, straight_tree
from relayopt.network.clusters import component_labels
from relayopt.network.moats import moat_bound
from relayopt.problem import checks
from relayopt.problem.links import Nodes
from relayopt.problem.problem import Problem
from relayopt.problem.solution import Placement
from relayopt.solvers.run import Run, Stopped

_MOST_RELAYS = 20_000  # past this the search could not finish one pass


def connect_in_plane(problem: Problem, run: Run) -> Placement:
    """The best placement found and a lower bound. models/plane.md gives the argument for the bound."""
    checks.one_of(run.options.get("engine", "auto"), ("auto", "component"), "in the plane, the engine")
    return PlaneSolver(problem, run).solve()


class PlaneSolver:
    """Starts from a minimum spanning tree, which the component engine then improves and bounds."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.engine: Engine | None = None

    def solve(self) -> Placement:
        problem, run = self.problem, self.run
        edges, counts = straight_tree(problem, run)
        self._clusters = component_labels(problem.size, edges[counts == 0])
        lower = spanning_tree_bound(problem, counts)
        if problem.forbidden:
            edges, counts = chain_tree(problem, run)
            if np.isinf(counts).any():
                return self._cut_off(component_labels(problem.size, edges[np.isfinite(counts)]), lower)
        tree = lay_chains(problem, edges, counts, run)
        assert tree.relays is not None and tree.chains is not None
        self._relays = tree.relays
        if lower < len(self._relays):
            lower = max(lower, moat_bound(problem))
        run.report(len(self._relays), lower)
        with suppress(Stopped, TooLarge):
            if lower < len(self._relays):
                self._search(tree, lower)
        if self.engine is not None:
            self._collect(self.engine)
            lower = self.engine.lower
        if lower < len(self._relays) and not run.expired():
            self._improve()
        if len(self._relays) == len(tree.relays):
            return Placement(tree.relays, lower_bound=lower, chains=tree.chains)
        return Placement(self._relays, lower_bound=lower)

    def _search(self, tree: Placement, lower: int) -> None:
        problem, clusters = self.problem, self._clusters
        count = int(clusters.max()) + 1
        if count > MAX_CLUSTERS or len(self._relays) > _MOST_RELAYS:
            raise TooLarge
        chains = [
            Component((min(ends), max(ends)), len(chain.relays), relays=self._relays[list(chain.relays)])
            for chain in tree.chains or ()
            if len(ends := set(clusters[[chain.a, chain.b]].tolist())) == 2
        ]
        self.engine = engine = Engine(count, chains, self._components(self._relays), lower, self.run.report)

        def improve() -> None:
            self._collect(engine)
            self._improve()
            engine.offer(self._components(self._relays))

        self.regions = PlaneRegions(problem, clusters, max(chain.cost for chain in chains), self.run)
        engine.close_gap(self.regions, self.run, improve)
        if engine.lower < engine.upper and problem.forbidden and problem.dimension == 2:
            self.regions.heed_polygons()
            engine.close_gap(self.regions, self.run, improve)

    def _collect(self, engine: Engine) -> None:
        if engine.upper < len(self._relays):
            self._relays = engine.relays()

    def _improve(self) -> None:
        pass

    def _components(self, relays: Floats) -> list[Component]:
        n, count = self.problem.size, len(relays)
        a, b = Nodes(self.problem, relays).links().T
        held, inner = (a < n) & (b >= n), a >= n
        heard = csr_array((held[held], (self._clusters[a[held]], b[held] - n)), shape=(self._clusters.max() + 1, count))
        links = csr_array((inner[inner], (a[inner] - n, b[inner] - n)), shape=(count, count))
        return split_components(heard, links, np.ones(count, dtype=np.int64), relays)

    def _cut_off(self, parts: np.ndarray, lower: int) -> Placement:
        """Any placement holds a chain out of the smallest part, so if it is proven that there is none, none exists."""
        inside = parts == np.bincount(parts).argmin()
        a, b = np.nonzero(inside[:, None] & ~inside) if inside.sum() * len(inside) <= 1e6 else ((), ())
        names = ", ".join(self.problem.labels[terminal] for terminal in np.flatnonzero(inside)[:50])
        if len(a) and np.isinf(chain_bounds(self.problem, a, b, self.run)).all():
            return Placement(
                None, infeasible=f"The forbidden polygons cut these terminals off from the others: {names}."
            )
        note = f"No way around the forbidden polygons was found for these terminals: {names}."
        return Placement(None, lower_bound=lower, notes=(note,))


def spanning_tree_bound(problem: Problem, counts: Floats) -> int:
    """The longest chain of a minimum spanning tree; or a quarter of the tree, where that ratio is proven."""
    ratio_holds = problem.dimension <= 2 and problem.metric == "l2" and problem.equal_ranges
    return max(int(counts.max(initial=0)), math.ceil(counts.sum() / 4) * ratio_holds)
