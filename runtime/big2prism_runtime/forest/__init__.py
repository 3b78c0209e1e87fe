"""The fast engine, for systems in which every node has exactly one parent."""
