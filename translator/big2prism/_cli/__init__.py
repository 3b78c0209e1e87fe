"""The command line. Each command is a module with DESCRIPTION, EXAMPLE, `add_arguments` and `run`."""
