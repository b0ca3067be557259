"""The trainer: from recordings to a validated model."""
