"""Metrics, hexagonal algebra, chains and regions."""
