"""Pyomo and CVXPY models, built but not solved."""
