"""PRISM's property language: parsing it, and giving its names their meanings in a model."""
