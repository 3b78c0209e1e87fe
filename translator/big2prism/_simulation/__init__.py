"""Random runs through a model, without its state space: one trace, or estimates from many."""
