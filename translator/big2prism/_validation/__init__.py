"""Looks for errors and likely mistakes in a model."""
