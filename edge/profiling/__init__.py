"""Measuring ``muswitch run`` on this device. docs/reference/latency.md explains each figure."""
