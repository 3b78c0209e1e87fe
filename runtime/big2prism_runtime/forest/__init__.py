"""The exploring engine for systems in which every node has one parent. The manual has a worked example."""
