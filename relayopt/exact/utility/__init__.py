"""The parts of the exact search for the most utility from a budget. A group is a connected set of clusters."""
