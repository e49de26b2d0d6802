"""Reconfigure with the least movement, while no single relay travels far. See move.md."""

import relayopt as ro

old = ro.solve(ro.Problem([[0, 0], [28, 2], [30, 27], [3, 25], [15, 40]], range=10, k=2), "beads")
moved = [[2, -3], [31, 4], [27, 30], [-2, 22], [12, 44]]

formulation = ro.build_move_model(old, moved, spare=1)
model = formulation.model
for (relay, position), sent in model.y.items():
    if model.distance[relay, position] > 6:
        sent.fix(0)

result = ro.solve_model(formulation)
assert max(move.distance for move in result.moves) <= 6
print(result)
