"""The incremental simulator, in which an event costs what it changes. docs/simulator.md has a worked example."""
