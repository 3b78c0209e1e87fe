"""The incremental simulator, in which an event costs what it changes. docs/architecture.md has a worked example."""
