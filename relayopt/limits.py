"""Sizes past which input is refused at once. docs/limits.md explains them."""

MAX_TERMINALS = 1_000_000
MAX_RELAYS = 1_000_000
MAX_SITES = 250_000
MAX_LINKS = 20_000_000
MAX_COORDINATE = 1e15
