"""The general engine, for systems with sharing or inner names."""
