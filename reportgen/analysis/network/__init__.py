"""Bayesian networks: the chance of each level of risk, and the causes behind what was observed."""
