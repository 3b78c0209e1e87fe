"""What only models with choices need: trade-offs, budgets, strategies, hidden state and choices in real time."""
