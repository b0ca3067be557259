"""The integer form of each feature family that has one, a file for each kind."""
