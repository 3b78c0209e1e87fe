"""From a state space to a Markov model: the weights go in here."""
