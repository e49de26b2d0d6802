"""The best plan for one traffic matrix when one link may transmit for only a fifth of the time."""

import relayopt as ro

links = [("a", "m", 9e-13), ("b", "m", 8e-13), ("m", "z", 9e-13), ("a", "n", 7e-13), ("n", "z", 7e-13)]
network = ro.Network(links, bandwidth=1e7, noise_density=4e-21, ingress={"a": 3e6, "b": 2e6}, egress={"z": 4e6})

model = network.build_model("traffic-specific", traffic={("a", "z"): 2e6, ("b", "z"): 2e6})
model.constraints.append(model.shares[2] <= 0.2)
plan = model.solve()

print(plan, plan.time_shares(), sep="\n")
assert plan.time_shares()[2] < 0.2001
