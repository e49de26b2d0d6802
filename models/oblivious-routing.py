"""One round of the thesis's algorithm, with a cap on one commodity's use of a link and a least rate on another."""

import relayopt as ro

links = [("a", "m", 9e-13), ("b", "m", 8e-13), ("m", "z", 9e-13), ("a", "n", 7e-13), ("n", "z", 7e-13)]
network = ro.Network(links, bandwidth=1e7, noise_density=4e-21, ingress={"a": 3e6, "b": 2e6}, egress={"z": 4e6})

routing = network.build_model("routing", rates=[3e7] * len(links))
routing.constraints.append(routing.flows[0, 0] <= 0.4)  # at most 40% of a's traffic goes through m
routed = routing.solve()

rates = network.build_model("rates", flows=routed.flows)
rates.constraints.append(rates.rates[1] >= 1)  # from b to m, at least 1 bit/s a hertz
plan = rates.solve()

print(plan, plan.paths, plan.rates, sep="\n")
assert plan.flows[0, 0] < 0.4001 and plan.rates[1] > 0.9999e7
