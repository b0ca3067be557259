"""Electrode and feature selection, as scikit-learn estimators."""
