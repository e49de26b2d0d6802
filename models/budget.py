"""Connect the most pairs with three relays, of which at most one may stand east of x = 4."""

import pyomo.environ as pyo

import relayopt as ro

terminals = [(0, 0), (2, 0), (5, 0), (7, 0), (7, 2), (9, 0)]
problem = ro.Problem(terminals, range=1.1, space=ro.Grid(1), budget=3, utility="pairs")
formulation = ro.build_model(problem, "budget")

model = formulation.model
east = [site for site, (x, _) in enumerate(formulation.points) if x > 4]
model.east = pyo.Constraint(expr=sum(model.relay[site] for site in east) <= 1)

solution = ro.solve_model(formulation)
print(solution.utility, solution.relays.tolist())
assert solution.utility == 12 < ro.solve(problem).utility
