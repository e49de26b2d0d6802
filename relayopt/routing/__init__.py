"""Traffic-oblivious routing and power control."""
