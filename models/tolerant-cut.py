"""Two paths that share no node between four terminals, with no two relays side by side in the middle row."""

import pyomo.environ as pyo

import relayopt as ro

sites = ro.Sites([(x, y) for x in range(1, 4) for y in range(3)])
problem = ro.Problem([(0, 0), (0, 2), (4, 0), (4, 2)], range=1.5, space=sites, k=2)
formulation = ro.build_model(problem, "tolerant-cut")

model = formulation.model
middle = [slot for slot, (_, y) in enumerate(formulation.points) if y == 1]
model.apart = pyo.Constraint(range(2), rule=lambda m, i: m.y[middle[i]] + m.y[middle[i + 1]] <= 1)

solution = ro.solve_model(formulation)
print(solution.status, solution.relays.tolist())
assert solution.status == "optimal" and [2, 1] not in solution.relays.tolist()
