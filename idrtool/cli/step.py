"""`idrtool step`: what the shipped workflows need besides the public commands.

Snakemake's Python need not have idrtool, so the workflows reach the package through these.
Copies of the workflows outlive a release: keep each step's arguments working.
"""

import click

from idrtool.threads import limit_libraries


@click.group("step", hidden=True)
def command() -> None:
    """Run one step of a shipped workflow.

    \b
    Example:
      idrtool step window copula
    """
    limit_libraries(1)


@command.command()
@click.argument("model")
def window(model: str) -> None:
    """Print the --window option that a workflow gives a model, if it gives one."""
    from idrtool.jobs.workflow_steps import window_option

    click.echo(" ".join(window_option(model)))


@command.command()
@click.argument("table")
@click.argument("report")
@click.argument("output")
@click.option("--method", default="", help="How the reads were counted.")
def frip(table: str, report: str, output: str, method: str) -> None:
    """Write a report again, with a table of FRiP in it."""
    from idrtool.jobs.workflow_steps import add_frip

    add_frip(table, report, output, method)
