"""The cheapest 2-connected chains among five terminals, when the last one must have three of them."""

import pyomo.environ as pyo

import relayopt as ro

problem = ro.Problem([(0, 0), (28, 2), (30, 27), (3, 25), (15, 12)], range=10, k=2)
formulation = ro.build_model(problem, "subgraph-cut")

model = formulation.model
model.gateway = pyo.Constraint(expr=sum(model.x[e] for e in model.bundles if 4 in model.ends[e]) >= 3)

solution = ro.solve_model(formulation)
print(solution.details, [(chain.a, chain.b) for chain in solution.chains])
assert sum(4 in (chain.a, chain.b) for chain in solution.chains) >= 3
