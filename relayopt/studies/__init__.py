"""Sweeps over instances, parameters, seeds and methods."""
