"""A model written for another runtime."""
