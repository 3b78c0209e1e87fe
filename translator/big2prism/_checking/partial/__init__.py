"""Answers on the part of a model that a question needs, or that matters most to it."""
