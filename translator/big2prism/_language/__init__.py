"""From the text of a model to the system that the engine explores."""
