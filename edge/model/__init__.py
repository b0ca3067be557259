"""The model and its file."""

from edge.model.schema import Feature, Model, Signal
from edge.model.storage import load_model, replace_model, save_model
from edge.model.validation import Caution, Validation

__all__ = ["Caution", "Feature", "Model", "Signal", "Validation", "load_model", "replace_model", "save_model"]
