"""A state as a graph of nodes that is changed in place: for simulating, and for sharing and inner names."""
