"""Charts of plain numbers."""
