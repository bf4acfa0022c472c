"""What a summary says of the files that were read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from idrtool.formats.stored_run import fingerprint
from idrtool.matching.rows import Matches


def input_summaries(matches: Matches, called: Sequence[int]) -> list[dict[str, Any]]:
    """`called` counts each replicate's peaks before the blacklist."""
    return [
        {
            "path": peaks.source,
            "format": peaks.format,
            **peaks.ranked.summary(),
            "peaks": called[i],
            "blacklisted": called[i] - len(peaks),
            "unmatched": len(matches.unmatched(i)),
            "missing_scores": int(np.isnan(peaks.ranked.values).sum()),
            "fingerprint": fingerprint(peaks),
            "notes": list(peaks.notes),
        }
        for i, peaks in enumerate(matches.replicates)
    ]
