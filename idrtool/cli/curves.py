"""`idrtool curves`."""

import click

from idrtool.cli import messages, options


@click.command("curves")
@click.argument("table")
@options.columns
@options.prefix
@click.option("--ascending", is_flag=True, help="Small scores are the strong ones.")
@options.figure
@options.running
def command(
    table: str,
    columns: list[str],
    prefix: str | None,
    ascending: bool,
    plot: str,
    threads: int | None,
    quiet: bool,
) -> None:
    """Draw how two columns of scores agree, without a fit.

    Writes the correspondence curve and its derivative to PREFIX.curves.tsv, and draws them in
    PREFIX.png with the ranks, the Chi-plot and the K-plot.

    \b
    Example:
      idrtool curves results/ctcf.idr.tsv --columns rep1_score,rep2_score -o results/curves
    """
    from idrtool.curves import correspondence
    from idrtool.formats.output import write_outputs
    from idrtool.formats.score_table import read_score_table
    from idrtool.formats.tsv import small_table
    from idrtool.outputs import plan
    from idrtool.report.canvas import figure_bytes
    from idrtool.report.fit_report import curves_figure

    if len(columns) != 2:
        raise click.UsageError("Name two columns: --columns A,B.")
    paths = plan(prefix, {"table": ".curves.tsv"}, plot=plot)
    read = read_score_table(table, columns)
    scores = -read.scores if ascending else read.scores
    curve = correspondence(scores)
    rows = [dict(zip(curve._fields, row, strict=True)) for row in zip(*curve, strict=True)]
    figure = curves_figure(scores, [read.header[i] for i in read.chosen])
    files = {paths["table"]: small_table(rows), paths["plot"]: figure_bytes(figure, plot)}
    messages.say_written(write_outputs(files, [table]), quiet)
