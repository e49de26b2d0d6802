"""Frozen data: problems, spaces and solutions, and the link rule."""
