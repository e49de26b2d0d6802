"""The component model, with no component allowed to join more than three clusters."""

import relayopt as ro

problem = ro.generate("uniform", 12, side=40, seed=2, range=10, space=ro.Grid(2))
built = ro.build_model(problem, "component")
print("as stated:", ro.solve_model(built))

for k, clusters in enumerate(built.model.clusters_of):
    if len(clusters) > 3:
        built.model.use[k].fix(0)
print("small components only:", ro.solve_model(built))
