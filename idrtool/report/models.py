"""What each model adds to a report."""

import importlib
from typing import Protocol, cast

from idrtool.inference.analysis import Analysis
from idrtool.inference.models import MODELS
from idrtool.report.canvas import Panel


class ModelReport(Protocol):
    """The module that `Model.report` names."""

    def main_panel(self, fit: Analysis) -> Panel:
        """The third panel of the main figure."""

    def section(self, fit: Analysis) -> str:
        """Its section of the page."""

    def methods(self, fit: Analysis) -> list[str]:
        """Its sentences of the methods paragraph."""


def model_report(fit: Analysis) -> ModelReport | None:
    module = MODELS[fit.selection.model].report
    return None if module is None else cast(ModelReport, importlib.import_module(module))
