"""Random runs through a model, without its state space: one trace, the course of its counts, or estimates."""
