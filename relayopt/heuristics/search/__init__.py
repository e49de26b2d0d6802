"""The parts of the local search: its loop, and the two ways in which it reconnects a few groups."""
