"""The model `subgraph-flow`."""

from relayopt.exact.subgraph_cut_model import chain_formulation
from relayopt.formulations.formulation import Formulation
from relayopt.formulations.subgraph import flow_model
from relayopt.problem.problem import Problem
from relayopt.solvers.run import Run


def build(problem: Problem, run: Run) -> Formulation:
    return chain_formulation("subgraph-flow", problem, run, flow_model, lazy=False)
