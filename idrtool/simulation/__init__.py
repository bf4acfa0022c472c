"""Data with a known truth, and the simulation study of the paper."""
