"""Measuring ``muswitch run`` on this device. docs/reference/profile.md explains each figure."""
