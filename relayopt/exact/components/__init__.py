"""The component engine: a search for full components and a master model that chooses among them.

It serves sites and the plane alike; only the `Regions` differ. models/component.md proves each step.
"""
