"""The result of IDR on a table of scores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from idrtool.formats.output import Content
from idrtool.formats.score_table import ScoreTable
from idrtool.results.files import Writable
from idrtool.results.fit import Fit


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TableResult(Fit, Writable):
    """The result of `idrtool.scores`. Its rows are those of the table."""

    ENDINGS: ClassVar = {
        "annotated": ".idr.tsv",
        "passed": ".passed.tsv",
        "summary": ".summary.json",
    }

    table: ScoreTable

    def content(self) -> dict[str, Any]:
        n_rows = len(self.scores)
        inputs = []
        for i, (name, index) in enumerate(zip(self.names, self.table.chosen, strict=True)):
            n_given = int(np.count_nonzero(~np.isnan(self.table.scores[:, i])))
            n_used = int(np.count_nonzero(~np.isnan(self.scores[:, i])))
            inputs.append(
                {
                    "path": self.table.source,
                    "format": "table",
                    "rank": name,
                    "column": f"{name} (column {index + 1})",
                    "ascending": self.ascending[0],
                    "peaks": n_given,
                    "unmatched": n_given - n_used,
                    "missing_scores": n_rows - n_given,
                    "notes": [],
                }
            )
        counts = {"rows": n_rows, "missing": n_rows - self.n_matched}
        return {"inputs": inputs, "window": None} | counts | self.findings()

    def _tables(self, paths: Mapping[str, str]) -> dict[str, Content]:
        added = (self.local_idr, self.idr, self.passed)
        return {
            "annotated": lambda: self.table.as_text(*added, only_passed=False),
            "passed": lambda: self.table.as_text(*added, only_passed=True),
        }
