import pytest

import relayopt as ro


@pytest.fixture(scope="session")
def diamond():
    """Two sources that share an egress limit, and a dear way round the busy node."""
    pairs = [("a", "m", 9), ("b", "m", 8), ("m", "z", 9), ("a", "n", 7), ("n", "z", 7), ("b", "a", 5)]
    links = [(u, v, gain * 1e-13) for u, v, gain in pairs]
    return ro.Network(links, bandwidth=1e7, noise_density=4e-21, ingress={"a": 3e6, "b": 2e6}, egress={"z": 4e6})


@pytest.fixture(scope="session")
def mesh():
    return ro.Network.random(nodes=9, links=28, gateways=3, load=25, layout=2)


@pytest.fixture(scope="session")
def plan(mesh):
    return ro.route(mesh, gap=0.01)
