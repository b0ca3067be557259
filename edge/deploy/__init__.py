"""Putting muswitch on a Pi: the files of a service, and the checks of a machine."""
