"""The model `tolerant-flow`."""

from relayopt.exact.tolerant_cut_model import slot_formulation
from relayopt.formulations.formulation import Formulation
from relayopt.formulations.tolerant_flow import flow_model
from relayopt.problem.problem import Problem
from relayopt.solvers.run import Run


def build(problem: Problem, run: Run) -> Formulation:
    return slot_formulation("tolerant-flow", problem, run, flow_model, lazy=False)
