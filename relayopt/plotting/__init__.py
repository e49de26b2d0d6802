"""Pictures: one plot a function."""
