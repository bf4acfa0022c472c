"""`idrtool compare`."""

from collections.abc import Iterator, Mapping
from typing import Any

import click

from idrtool.cli import messages, options


@click.command("compare")
@click.option(
    "--set",
    "sets",
    nargs=3,
    multiple=True,
    required=True,
    metavar="NAME REP1 REP2",
    help="A named pair of replicates. Give it once for each.",
)
@options.prefix
@options.path("--motifs", help="Known sites, as BED, to count under the selected peaks.")
@options.threshold
@options.window
@options.rank
@options.direction
@options.blacklist
@options.coordinates
@options.fitting
@options.strict
@options.report
@options.figure
@options.multiqc
@options.running
def command(sets: tuple[tuple[str, ...], ...], strict: bool, quiet: bool, **settings: Any) -> None:
    """Set peak callers or experiments side by side.

    Writes PREFIX.tsv (counts, parameters and verdicts), PREFIX.png and PREFIX.summary.json.

    \b
    Example:
      idrtool compare --set MACS m1.narrowPeak m2.narrowPeak --set SEACR s1.bed s2.bed \\
                      --window auto --motifs ctcf.bed -o results/callers
    """
    from dataclasses import replace

    from idrtool.comparison import compare, plan_comparison

    pairs = {name: pair for name, *pair in sets}
    if len(pairs) < len(sets):
        raise click.UsageError("Two sets have the same name. Give each its own.")
    outputs = {name: settings.pop(name) for name in ("prefix", "report", "plot", "multiqc")}
    plan_comparison(**outputs)
    with messages.progress_bar(settings["bootstrap"] * len(sets), "Bootstrap", quiet) as progress:
        result = compare(pairs, progress=progress, **settings)
    result = replace(result, command=messages.command_line())
    written = result.write(**outputs)
    summary = result.summary()
    messages.conclude(_lines(summary), summary, written, quiet, strict)


def _lines(summary: Mapping[str, Any]) -> Iterator[str]:
    for own in summary["sets"]:
        yield f"{own['name']}: {own['verdict']}"
        yield from (f"  {line}" for line in messages.fit_lines(own))
