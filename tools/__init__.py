"""Benchmarks and reproductions. Run one as `python -m tools.NAME`."""
