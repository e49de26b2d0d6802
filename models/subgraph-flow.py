"""The cheapest 2-edge-connected chains among five terminals, with none between the first and the last."""

import relayopt as ro

problem = ro.Problem([(0, 0), (28, 2), (30, 27), (3, 25), (15, 12)], range=10, k=2, connectivity="edge")
formulation = ro.build_model(problem, "subgraph-flow")

model = formulation.model
model.x[model.ends.index((0, 4))].fix(0)

solution = ro.solve_model(formulation)
print(solution.details, [(chain.a, chain.b) for chain in solution.chains])
assert (0, 4) not in [(chain.a, chain.b) for chain in solution.chains]
