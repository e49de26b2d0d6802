"""MILP solvers other than HiGHS, through Pyomo's solver interfaces."""

import logging
import math
from typing import Any

from relayopt.errors import InputError, SolverError
from relayopt.solvers.outcome import Outcome
from relayopt.solvers.run import Run

_ALIASES = {"scip": "scip_direct", "gurobi": "gurobi_direct", "xpress": "xpress_direct"}
# Solvers that Pyomo runs as programs, with their names for the time limit and the relative gap.
_PROGRAMS = {"cbc": ("sec", "ratio"), "glpk": ("tmlim", "mipgap"), "cplex": ("timelimit", "mipgap")}


def require_solver(name: str) -> Any:
    """The Pyomo interface of an installed solver."""
    import pyomo.environ as pyo
    from pyomo.contrib.solver.common.factory import SolverFactory

    known = sorted({*_ALIASES, *_PROGRAMS, *SolverFactory} - {"ipopt"})
    if name not in known:
        raise InputError(f"there is no MILP solver {name!r}; choose from {', '.join(known)}")
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        solver = pyo.SolverFactory(name) if name in _PROGRAMS else SolverFactory(_ALIASES.get(name, name))
        available = solver.available(exception_flag=False) if name in _PROGRAMS else solver.available()
    finally:
        logger.setLevel(level)
    if not available:
        hint = "; the extra 'scip' installs it" if name.startswith("scip") else ""
        raise InputError(f"the solver {name} is not installed{hint}")
    return solver


def solve_elsewhere(model: Any, run: Run, warm: bool) -> Outcome:
    """Minimize with the run's solver, and load its solution into the model."""
    if run.expired():
        return Outcome("stopped", -math.inf)
    solver = require_solver(run.solver)
    solve = _solve_by_program if run.solver in _PROGRAMS else _solve_in_process
    return solve(solver, model, run, warm)


def _solve_in_process(solver: Any, model: Any, run: Run, warm: bool) -> Outcome:
    settings = {"time_limit": min(run.remaining(), 1e9), "rel_gap": 0.0, "warmstart_discrete_vars": warm}
    result = solver.solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        **{name: value for name, value in settings.items() if name in solver.config},
    )
    ending = result.termination_condition.name
    if ending == "provenInfeasible":
        return Outcome("infeasible", math.inf)
    if ending == "interrupted":
        run.interrupt.set()
    elif ending not in ("convergenceCriteriaSatisfied", "maxTimeLimit"):
        raise SolverError(f"{run.solver} ended with the status '{ending}'")
    bound = result.objective_bound
    if bound is None or abs(bound) >= 1e19:
        bound = -math.inf
    if result.solution_status.name not in ("optimal", "feasible"):
        return Outcome("stopped", bound)
    result.solution_loader.load_vars()
    finished = ending == "convergenceCriteriaSatisfied"
    return Outcome("optimal" if finished else "stopped", bound, result.incumbent_objective)


def _solve_by_program(solver: Any, model: Any, run: Run, warm: bool) -> Outcome:
    """These interfaces report no dependable bound, so only a finished solve counts."""
    import pyomo.environ as pyo
    from pyomo.common.errors import ApplicationError

    limit, gap = _PROGRAMS[run.solver]
    extra = {"warmstart": True} if warm and solver.warm_start_capable() else {}
    options = {limit: math.ceil(min(run.remaining(), 1e6)), gap: 0}
    try:
        result = solver.solve(model, load_solutions=False, options=options, **extra)
        ending = str(result.solver.termination_condition)
    except ApplicationError:
        ending = "error"
    if run.expired():
        return Outcome("stopped", -math.inf)
    if ending == "infeasible":
        return Outcome("infeasible", math.inf)
    if ending != "optimal":
        raise SolverError(f"{run.solver} ended with the status '{ending}'")
    model.solutions.load_from(result)
    value = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
    return Outcome("optimal", value, value)
