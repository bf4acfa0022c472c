"""IDR on chromatin loops: read, match both anchors, fit, judge."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from idrtool.errors import OptionError
from idrtool.inference import copula
from idrtool.inference.analysis import analyse
from idrtool.inference.loop_rows import LoopRows
from idrtool.inference.matched import required_replicates
from idrtool.inference.ranking import with_directions
from idrtool.inference.selection import FitOptions
from idrtool.jobs.inputs import given_replicates, naming, read_experiment
from idrtool.matching.genome import MAX_WINDOW
from idrtool.matching.loops import in_genome_order, lay_out_loops, loop_genome, match_loops
from idrtool.progress import task
from idrtool.results.loops import LoopResult


def loops(
    *replicates: Any,
    threshold: float = 0.05,
    max_gap: int | None = None,
    names: Sequence[str] | None = None,
    rank: str | int | None = None,
    ascending: bool | None = None,
    blacklist: Any = None,
    min_replicates: int | None = None,
    estimator: Literal["em", "mle"] = "em",
    bootstrap: int = 0,
    seed: int = 0,
    force: bool = False,
    threads: int | None = None,
    progress: Callable[[], None] | None = None,
) -> LoopResult:
    """Find the reproducible loops of two or more replicates, which are paths or frames.

    The keywords are the options of `idrtool loops`. The model is the copula: loops are called
    between shared anchors or bins, so their positions are no evidence.

    >>> idrtool.loops("test_data/loops.rep1.bedpe", "test_data/loops.rep2.bedpe").verdict
    'ok'
    """
    sources = given_replicates(replicates, names)
    options = FitOptions(threshold, estimator, bootstrap, seed, force, threads, progress)
    needed = required_replicates(min_replicates, len(sources))
    if max_gap is not None and not (
        isinstance(max_gap, int | np.integer) and 0 <= max_gap < MAX_WINDOW
    ):
        raise OptionError(f"--max-gap is {max_gap!r}. Give 0 to {MAX_WINDOW - 1} bp.")

    with task(3, "Reading") as steps:
        read = read_experiment(
            sources, None, blacklist, loops=True, rank=rank, ascending=ascending, threads=threads
        )
        steps.advance("Matching")

        genome = loop_genome(read.replicates)
        ordered = [in_genome_order(own, genome) for own in read.replicates]
        ranked = with_directions(ordered, lambda own: match_loops(own, max_gap, 2, genome), force)
        places = lay_out_loops(match_loops(ranked, max_gap, needed, genome), genome)
        steps.advance("Fitting")

        matched = LoopRows(
            given=places.matches.strengths(),
            matches=places.matches,
            genome=genome,
            max_gap=max_gap,
            asked=min_replicates,
            **naming(ranked, names),
        )
        analysis = analyse(matched, copula.MODEL, options, "loops")
    return LoopResult(
        **vars(analysis),
        places=places,
        called=read.called,
        max_gap=None if max_gap is None else int(max_gap),
        min_replicates=needed,
        blacklist=read.blacklist,
        input_paths=read.paths,
    )
