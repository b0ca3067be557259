"""Accuracy and error rates on real recordings."""
