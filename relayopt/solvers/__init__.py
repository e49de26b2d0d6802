"""Solver options, statuses, deadlines and interrupts."""
