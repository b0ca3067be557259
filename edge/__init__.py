"""The runtime: from samples to decisions, on the base install."""
