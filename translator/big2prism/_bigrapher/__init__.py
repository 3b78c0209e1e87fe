"""BigraphER's flags, and the files that they ask for."""
