"""Reproducible peaks from replicate experiments."""
