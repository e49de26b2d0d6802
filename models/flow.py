"""The flow model, with the site that reaches every terminal allowed to forward only one unit."""

import pyomo.environ as pyo

import relayopt as ro

sites = ro.Sites([(0, 0), (3, 5), (3, -5), (-6, 0)], ids=["hub", "north", "south", "west"], costs=[1, 2, 2, 3])
problem = ro.Problem([(9, 0), (-4.5, 7.8), (-4.5, -7.8)], range=10, space=sites)
built = ro.build_model(problem, "flow")
print("as stated:", ro.solve_model(built).sites)

hub = problem.size + built.site_ids.index("hub")  # each terminal is a cluster of its own here
built.model.light_hub = pyo.Constraint(
    expr=sum(flow for (_, head), flow in built.model.flow.items() if head == hub) <= 1
)
print("light hub:", ro.solve_model(built).sites)
