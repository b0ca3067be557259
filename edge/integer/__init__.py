"""The integer engine: from ADC counts to a decision with no floating point.

docs/reference/integer.md has its formats.
"""

from edge.integer.pipeline import IntegerHops, IntegerPipeline

__all__ = ["IntegerHops", "IntegerPipeline"]
