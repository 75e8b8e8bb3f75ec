"""What is random: means, spreads, correlations and marginals, given or fitted to a history."""
