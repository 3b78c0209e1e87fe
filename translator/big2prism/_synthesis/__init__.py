"""Analyses over symbolic weights: closed forms, regions and optima."""
