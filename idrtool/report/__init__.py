"""Figures, HTML pages and MultiQC content. Only the figures import matplotlib."""
