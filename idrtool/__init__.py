"""Reproducible peaks from replicate experiments, by the irreproducible discovery rate.

The names in `__all__` are the public interface. Submodules are internal, and may change.
"""

import importlib
from typing import TYPE_CHECKING

from idrtool.errors import IdrtoolError, InputError, MissingExtraError, OptionError, OutputError
from idrtool.version import __version__

if TYPE_CHECKING:
    from idrtool.analysis import run
    from idrtool.comparison import compare
    from idrtool.curves import chi_plot, correspondence, k_plot
    from idrtool.peak_result import Result
    from idrtool.reproducibility import qc
    from idrtool.result import Fit
    from idrtool.score_analysis import fit, scores
    from idrtool.simulation.data import simulate
    from idrtool.simulation.study import study

__all__ = [
    "Fit",
    "IdrtoolError",
    "InputError",
    "MissingExtraError",
    "OptionError",
    "OutputError",
    "Result",
    "__version__",
    "chi_plot",
    "compare",
    "correspondence",
    "fit",
    "k_plot",
    "qc",
    "run",
    "scores",
    "simulate",
    "study",
]

# Loaded on first use, so that `idrtool --help` does not wait for numpy.
_HOMES = {
    "Fit": "result",
    "Result": "peak_result",
    "chi_plot": "curves",
    "compare": "comparison",
    "correspondence": "curves",
    "fit": "score_analysis",
    "k_plot": "curves",
    "qc": "reproducibility",
    "run": "analysis",
    "scores": "score_analysis",
    "simulate": "simulation.data",
    "study": "simulation.study",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'idrtool' has no attribute {name!r}")
    return getattr(importlib.import_module(f"idrtool.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
