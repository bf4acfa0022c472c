"""Measurements of speed and accuracy. Run each from the top of the checkout with `python -m`."""
