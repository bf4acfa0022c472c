"""Figures, HTML pages and MultiQC content. Only the figures import matplotlib."""

import logging

# On a cluster's read-only home, matplotlib remarks on its cache at import. It copes by itself.
logging.getLogger("matplotlib").addHandler(logging.NullHandler())
