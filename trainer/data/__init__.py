"""From recordings to labelled trials that are fit to learn from."""
