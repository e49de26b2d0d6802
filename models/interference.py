"""One matrix under each interference model, with a cap on one link's load, and a checked frame for each."""

import relayopt as ro

links = [("a", "m", 9e-13), ("b", "m", 8e-13), ("m", "z", 9e-13), ("a", "n", 7e-13), ("n", "z", 7e-13)]
network = ro.Network(links, bandwidth=1e7, noise_density=4e-21, ingress={"a": 3e6, "b": 2e6}, egress={"z": 4e6})

for name, receivers in (("primary", 1), ("neighbour", 1), ("half-duplex", 3), ("full-duplex", 2)):
    model = network.replace(interference=name, receivers=receivers).build_model("traffic-specific", traffic=[2e6, 1e6])
    model.constraints.append(model.loads[2] <= 0.15)  # at most 1.5 Mbit/s from m to z
    plan = model.solve()
    print(f"{name}: {1e3 * plan.worst_case_power:.2f} mW, {plan.frame(slots=240)}")
    assert plan.loads()[2] < 1.5001e6
