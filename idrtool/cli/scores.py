"""`idrtool scores`."""

from typing import Any

import click

from idrtool.cli import messages, options


@click.command("scores")
@click.argument("table")
@options.columns
@options.prefix
@options.threshold
@options.direction
@options.min_replicates
@options.fitting
@options.strict
@options.own_paths
@options.report
@options.plot
@options.multiqc
@options.running
def command(table: str, strict: bool, quiet: bool, **settings: Any) -> None:
    """Compute IDR on a TSV or CSV table with a column of scores for each replicate.

    Writes the table with local_idr, IDR and pass added to PREFIX.idr.tsv, the passing rows to
    PREFIX.passed.tsv, and PREFIX.summary.json.

    \b
    Example:
      idrtool scores guides.csv --columns p_rep1,p_rep2 --ascending -o results/screen
    """
    from dataclasses import replace

    from idrtool.outputs import plan_run
    from idrtool.score_analysis import PASSED_ENDING, scores

    names = ("prefix", "annotated", "passed", "summary", "report", "plot", "multiqc")
    outputs = {name: settings.pop(name) for name in names}
    plan_run(**outputs, unmatched=None, passed_ending=PASSED_ENDING)
    with messages.progress_bar(settings["bootstrap"], "Bootstrap", quiet) as progress:
        result = scores(table, progress=progress, **settings)
    result = replace(result, command=messages.command_line())
    written = result.write(**outputs)
    summary = result.summary()
    messages.conclude(messages.fit_lines(summary), summary, written, quiet, strict)
