"""Pictures of bigraphs, rules and transition systems."""
