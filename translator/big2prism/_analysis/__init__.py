"""Answers questions about a model: checking, synthesis, simulation and validation."""
