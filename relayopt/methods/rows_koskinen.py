"""Rows of the table of methods."""

from relayopt.methods.method import Method

ROWS: tuple[Method, ...] = ()
