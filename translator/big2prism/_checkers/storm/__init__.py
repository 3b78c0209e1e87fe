"""The adapter for Storm. Only the modules here import stormpy, and they run in a child process."""
