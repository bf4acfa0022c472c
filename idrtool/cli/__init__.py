"""The command line. A command's module is loaded only when that command is called."""

import importlib

import click

from idrtool.cli.process import run_process
from idrtool.version import __version__

_COMMANDS = {
    "run": "Find the reproducible peaks of two or more replicates.",
    "consensus": "Make one set of peaks for a whole study, to count reads in.",
    "loops": "Find the reproducible loops of ChIA-PET, HiChIP or Hi-C.",
    "scores": "Compute IDR on any table of replicate scores.",
    "compare": "Set peak callers or experiments side by side.",
    "curves": "Draw the correspondence curve of a table of scores.",
    "qc": "Run ENCODE's reproducibility check.",
    "simulate": "Make data with a known truth, or run the paper's study.",
    "workflow": "Copy a ready workflow into a folder.",
    "compat": "Take the command line of idr 2.",
}
_HIDDEN = ("sheet", "step")


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in (*_COMMANDS, *_HIDDEN):
            return None
        command: click.Command = importlib.import_module(f"idrtool.cli.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="idrtool %(version)s")
def cli() -> None:
    """Decide which peaks to trust, by the irreproducible discovery rate (IDR).

    \b
    Example: two replicates, called by MACS at its default threshold
      idrtool run rep1_peaks.narrowPeak rep2_peaks.narrowPeak --model shift --report -o results/ctcf
    """


def main() -> None:
    run_process(lambda: cli(prog_name="idrtool"))
