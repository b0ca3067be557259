"""Classifiers, for inference only. The trainer fits them."""

from typing import TypeAlias

from edge.classifiers.fuzzy import FuzzyRules
from edge.classifiers.hold import Hold
from edge.classifiers.linear import Linear
from edge.classifiers.neighbours import Neighbours
from edge.classifiers.onnx import OnnxClassifier

Classifier: TypeAlias = Linear | Neighbours | FuzzyRules | Hold | OnnxClassifier
