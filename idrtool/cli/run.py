"""`idrtool run`."""

from typing import Any

import click

from idrtool.cli import messages, options


@click.command("run")
@click.argument("replicates", nargs=-1, required=True, metavar="REP1 REP2 [REP3 ...]")
@options.prefix
@options.threshold
@options.window
@options.rank
@options.direction
@options.file_format
@options.path("--peak-list", help="Pooled peaks that define the rows and their coordinates.")
@options.blacklist
@options.coordinates
@click.option("--best-summit", is_flag=True, help="Of passing rows with one span, write the best.")
@options.min_replicates
@options.fitting
@options.strict
@options.own_paths
@options.path("--unmatched", help="Also write the peaks that found no match.")
@options.report
@options.plot
@options.multiqc
@options.running
def command(replicates: tuple[str, ...], strict: bool, quiet: bool, **settings: Any) -> None:
    """Find the reproducible peaks of two or more replicates.

    Writes PREFIX.idr.tsv (every matched peak), PREFIX.passed.narrowPeak and PREFIX.summary.json.
    Call the peaks at a relaxed threshold, so that the lists hold noise as well as signal.

    \b
    Example:
      idrtool run rep1.narrowPeak rep2.narrowPeak --window auto --report -o results/ctcf
    """
    from dataclasses import replace

    from idrtool.analysis import run
    from idrtool.outputs import plan_run

    names = ("prefix", "annotated", "passed", "summary", "unmatched", "report", "plot", "multiqc")
    outputs = {name: settings.pop(name) for name in names}
    plan_run(**outputs)
    with messages.progress_bar(settings["bootstrap"], "Bootstrap", quiet) as progress:
        result = run(*replicates, progress=progress, **settings)
    result = replace(result, command=messages.command_line())
    written = result.write(**outputs)
    summary = result.summary()
    messages.conclude(messages.fit_lines(summary), summary, written, quiet, strict)
