"""Searches and cut loops that prove bounds."""
