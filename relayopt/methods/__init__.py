"""The table of methods, and the functions that run them and verify their answers."""
