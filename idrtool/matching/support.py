"""How the other replicates support each piece of a replicate, in place and when it is moved."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from idrtool.arrays import Floats, Ints
from idrtool.matching.pieces import Pieces
from idrtool.matching.ring import Ring


class Support(NamedTuple):
    """An entry for each piece, or each moved copy of one, that touches another replicate."""

    piece: Ints
    best_rank: Floats
    """Among the pieces that touch it."""
    cover: Floats
    """The share of it that another replicate covers, as a mean over those that touch it."""
    n_replicates: Ints
    """The other replicates that touch it."""


def support(
    replicate: int,
    pieces: Sequence[Pieces],
    ranks: Sequence[Floats],
    ring: Ring,
    shifts: Sequence[int],
) -> Support:
    """`ranks` are those of each replicate's pieces, from 0 up. The shift 0 gives real support."""
    judged = pieces[replicate]
    turned = ring.turned(judged.start, judged.end, np.array(shifts)[:, None])
    start, end = turned[0].ravel(), turned[1].ravel()
    best_rank = np.zeros(len(start))
    bases, n_replicates = np.zeros((2, len(start)), np.int64)
    for other, (partners, partner_ranks) in enumerate(zip(pieces, ranks, strict=True)):
        if other != replicate:
            touched = partners.touched_by(start, end)
            np.maximum(best_rank, touched.largest(partner_ranks, 0), out=best_rank)
            bases += partners.bases_within(start, end, touched)
            n_replicates += touched.any
    met = np.flatnonzero(n_replicates)
    cover = bases[met] / ((end - start)[met] * n_replicates[met])
    return Support(met % max(len(judged), 1), best_rank[met], cover, n_replicates[met])
