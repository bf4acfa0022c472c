"""Which command has which of the options that a remedy can name. A test holds it against --help."""

from typing import NamedTuple


class Command(NamedTuple):
    noun: str
    """What its rows are."""
    options: tuple[str, ...]

    def way_to(self, option: str) -> str | None:
        """What its user has to type to get this option, or None if there is no way."""
        if not option or option.split()[0] in self.options:
            return option
        if self.noun == "peaks" and option.split()[0] in COMMANDS["run"].options:
            return f"idrtool run {option}"
        return None


_DIRECTION = ("--ascending", "--descending")
_RANKING = ("--rank", *_DIRECTION)
_FITTING = ("--model", "--window", "--bootstrap", "--control")
_OF_LOOPS = (*_RANKING, "--bootstrap", "--blacklist", "--min-replicates", "--max-gap")

COMMANDS = {
    "run": Command(
        "peaks", (*_RANKING, *_FITTING, "--blacklist", "--min-replicates", "--peak-list")
    ),
    "compare": Command("peaks", (*_RANKING, *_FITTING, "--blacklist")),
    "consensus": Command(
        "peaks", (*_RANKING, *_FITTING, "--blacklist", "--min-replicates", "--min-conditions")
    ),
    "consensus --runs": Command("peaks", ("--min-conditions",)),
    "qc": Command("peaks", (*_RANKING, "--blacklist", "--keep-chroms")),
    "compat": Command("peaks", ("--rank",)),
    "loops": Command("loops", _OF_LOOPS),
    "consensus of loops": Command("loops", (*_OF_LOOPS, "--min-conditions")),
    "scores": Command("rows", (*_DIRECTION, "--bootstrap", "--min-replicates")),
}
