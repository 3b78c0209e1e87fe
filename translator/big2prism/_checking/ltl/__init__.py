"""Formulas with several temporal operators, followed along the paths of a chain by an automaton."""
