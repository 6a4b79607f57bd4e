"""Fitting, storing and applying a model."""
