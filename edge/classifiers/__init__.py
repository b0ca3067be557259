"""Classifiers, for inference only. The trainer fits them."""

from typing import TypeAlias

from edge.classifiers.linear import Linear

Classifier: TypeAlias = Linear
