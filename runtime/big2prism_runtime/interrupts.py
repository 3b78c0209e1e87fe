"""Compiled code does not notice Ctrl-C until Python code runs. This module is never compiled."""


def allow_interrupt() -> None:
    """Called from each loop that can run long."""
