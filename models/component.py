"""The component model, with no component allowed to join more than two clusters."""

import relayopt as ro

problem = ro.generate("uniform", 25, side=70, seed=2, range=10, space=ro.Grid(2))
built = ro.build_model(problem, "component")
print("as stated:", ro.solve_model(built))

for k, clusters in enumerate(built.model.clusters_of):
    if len(clusters) > 2:
        built.model.use[k].fix(0)
print("chains only:", ro.solve_model(built))
