"""The signals and features that a method chooses from, and the draft model that holds them."""
