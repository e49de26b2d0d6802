"""The node-separator model, with no relay in the middle of the field."""

import numpy as np
import pyomo.environ as pyo

import relayopt as ro

problem = ro.Problem([(0, 0), (12, 0), (0, 12), (12, 12)], range=9, space=ro.Grid(2))
built = ro.build_model(problem, "separator")
print("as stated:", ro.solve_model(built))

middle = np.flatnonzero(np.abs(built.points - 6).max(axis=1) < 5)
built.model.quiet_middle = pyo.Constraint(expr=sum(built.model.y[v] for v in middle) == 0)
print("quiet middle:", ro.solve_model(built))
