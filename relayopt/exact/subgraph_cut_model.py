"""The model `subgraph-cut`, and what it shares with `subgraph-flow`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from relayopt.arrays import Floats
from relayopt.errors import InputError
from relayopt.exact.subgraph_search import SubgraphSearch
from relayopt.formulations.formulation import Formulation
from relayopt.formulations.subgraph import as_cuts, edge_model
from relayopt.heuristics.chain_graph import chain_graph
from relayopt.network.moats import moat_bound
from relayopt.network.multigraph import Multigraph, bundled
from relayopt.problem.problem import Problem
from relayopt.problem.solution import Placement
from relayopt.solvers.run import Run

_DETOUR_SECONDS = 60


def build(problem: Problem, run: Run) -> Formulation:
    return chain_formulation("subgraph-cut", problem, run, edge_model, lazy=True)


def chain_formulation(
    name: str, problem: Problem, run: Run, make: Callable[[Multigraph], Any], lazy: bool
) -> Formulation:
    """A model of chains between terminals. Relays placed freely can be fewer, so its bound is not the problem's."""
    chains = chain_graph(problem, run.within(_DETOUR_SECONDS))
    if reason := chains.shortfall():
        raise InputError(f"the model's chains allow no placement. {reason}")
    vertex = problem.connectivity == "vertex"
    graph, edges = bundled(problem.size, chains.a, chains.b, chains.weights, problem.k, vertex, run.check)
    model = make(graph)
    search = SubgraphSearch(graph, run)
    search.start()

    def read(values: Floats) -> Placement:
        placement = chains.placement(edges(values), run)
        return replace(placement, details={**placement.details, "subgraph_weight": int(graph.weights @ values)})

    return Formulation(
        name=name,
        problem=problem,
        model=model,
        points=problem.terminals,
        variables=list(model.x.values()),
        read=read,
        separate=(lambda values: as_cuts(graph, graph.violated(values))) if lazy else None,
        start=search.best,
        known_bound=moat_bound(problem),
    )
