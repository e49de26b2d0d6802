"""Placement algorithms without a proof of optimality: one file an algorithm."""
