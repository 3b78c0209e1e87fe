"""The engine behind big2prism: bigraphs, matching, rewriting, canonical states, exploring.

This package is an implementation detail. Programs should import `big2prism`.
"""
