"""The kinds of study: what an instance is, how a method runs on it, and what is measured."""

from relayopt.studies.kinds.kind import Kind
from relayopt.studies.kinds.movement import Movement
from relayopt.studies.kinds.placement import Placement
from relayopt.studies.kinds.robustness import Robustness
from relayopt.studies.kinds.routing import Routing

KINDS: dict[str, Kind] = {
    "placement": Placement(),
    "robustness": Robustness(),
    "movement": Movement(),
    "routing": Routing(),
}
