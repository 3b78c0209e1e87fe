"""Writes a Markov model to files, through templates."""
