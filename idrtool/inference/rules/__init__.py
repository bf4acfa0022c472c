"""The warnings, a file for each topic. A code, its rule, its words and its remedies stand together.

A rule returns a list of findings, which is empty if all is well.
"""

import importlib
import pkgutil

from idrtool.inference.findings import Code


def all_codes() -> dict[str, Code]:
    """Every code of this package, by name."""
    codes = {}
    for topic in pkgutil.iter_modules(__path__):
        for value in vars(importlib.import_module(f"{__name__}.{topic.name}")).values():
            if isinstance(value, Code):
                codes[value.name] = value
    return codes
