"""Reruns the case studies, and compares what comes out with their expected values."""
