"""What every layer needs: errors, limits and the reading of text."""
