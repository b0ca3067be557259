"""The self-paced switch's threshold, and its hits and false presses."""
