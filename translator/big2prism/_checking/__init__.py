"""Model checking. We evaluate formulas and graph properties; a checker computes the numbers."""
