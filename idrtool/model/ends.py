"""Signs, without a fit, of which end of the ranks agrees better."""

from typing import NamedTuple

from idrtool.arrays import Ints
from idrtool.model.ranks import Ranks

# An end of the ranks is this share of the rows,
_END = 0.1
# and at least so many. Both are judgements.
_FEWEST_AT_END = 30


class Ends(NamedTuple):
    strong: float
    """The share of the strongest rows that all replicates have among their strongest."""
    weak: float
    """The same at the weak end."""
    weak_tie: float
    """The share of rows that have the weakest score, in the replicate where it is largest."""


def end_agreement(ranks: Ranks) -> Ends:
    """Both ends are taken long enough to hold a tie at either, so that it cannot blur them."""
    n, tied = ranks.n, ranks.tied
    # The rows in the longest tie at each end, from the sum of the tie's lowest and highest rank.
    weak_tie = int(tied.min(axis=1).max()) + 1
    strong_tie = 2 * n - 1 - int(tied.max(axis=1).min())
    size = min(max(int(_END * n), _FEWEST_AT_END, weak_tie, strong_tie), n // 2)
    strong, weak = ranks.spread.min(axis=0) >= n - size, ranks.spread.max(axis=0) < size
    return Ends(int(strong.sum()) / size, int(weak.sum()) / size, weak_tie / n)


def scatter_ratio(ranks: Ranks) -> float:
    """The variance of a row's ranks in the strong half of the rows, over that in the weak half.

    Spread ties add scatter where they lie, and mid-ranks take it away. The smaller ratio is one
    that ties cannot have raised.
    """

    def ratio(values: Ints) -> float:
        scatter, top = values.var(axis=0), values.mean(axis=0) >= values.mean()
        return float(scatter[top].sum() / max(scatter[~top].sum(), 1))

    return min(ratio(ranks.spread), ratio(ranks.tied))
