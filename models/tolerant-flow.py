"""Two paths that share no link between two terminals, with at most one relay on the mast in the middle."""

import pyomo.environ as pyo

import relayopt as ro

sites = ro.Sites([(1, 0), (1, 0.9)], ids=["mast", "roof"], costs=[1, 3], capacities=[2, 1])
problem = ro.Problem([(0, 0), (2, 0)], range=1.5, space=sites, k=2, connectivity="edge")
formulation = ro.build_model(problem, "tolerant-flow")

model = formulation.model
mast = [slot for slot, site in enumerate(formulation.site_ids) if site == "mast"]
model.light_mast = pyo.Constraint(expr=sum(model.y[slot] for slot in mast) <= 1)

solution = ro.solve_model(formulation)
print(solution.status, solution.sites)
assert solution.cost == 4 > ro.solve(problem).cost
