"""Moving relays after the terminals have moved."""
