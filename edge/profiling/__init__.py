"""Measuring ``muswitch run`` on this device. docs/latency.md explains each figure."""
