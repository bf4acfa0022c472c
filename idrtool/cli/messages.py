"""What a command says on standard error, from the summary of its result."""

from collections.abc import Iterator, Sequence

from idrtool.report import wording
from idrtool.report.wording import Summary

# More files than this share a line, if they were read alike. It is a judgement.
_MOST_LINES = 4


def read_lines(summary: Summary, noun: str = "peaks") -> Iterator[str]:
    inputs = summary["inputs"]
    alike: dict[str | int, list[tuple[str, Summary]]] = {}
    for i, (name, read) in enumerate(zip(wording.file_names(inputs), inputs, strict=True)):
        key = _how_read(read) if len(inputs) > _MOST_LINES else i
        alike.setdefault(key, []).append((name, read))
    for files in alike.values():
        names, reads = zip(*files, strict=True)
        subject = names[0] if len(files) == 1 else f"{len(files)} files"
        counts = wording.count_range([read["peaks"] for read in reads])
        yield f"Read {subject}: {counts} {noun}, {_how_read(reads[0])}"
        yield from _remarks(names, reads)


def fit_lines(summary: Summary, noun: str = "peaks") -> Iterator[str]:
    """What was read, matched, fitted and passed."""
    yield from read_lines(summary, noun)
    if read := summary.get("peak_list") or summary.get("loop_list"):
        (name,) = wording.file_names([read])
        role = f"{noun.removesuffix('s')} list"
        yield f"Read {name}: {read['peaks']:,} {noun}, {read['format']}, as the {role}"
        yield from _remarks([name], [read])
    yield from model_lines(summary)
    yield _matched_line(summary, noun)
    if "agreement" in summary:
        yield f"Agreement: {wording.agreement_phrase(summary)}"
    if summary["parameters"]:
        values = (f"{name} {value:.3f}" for name, value in summary["parameters"].items())
        yield f"Fitted {', '.join(values)}"
    if test := summary.get("component_test"):
        yield f"One component against two: p = {test['p_value']:.3g} ({test['samples']} samples)"
    yield from (f"Note: {note}" for note in summary["notes"])
    yield f"Passed {summary['passed']:,} at IDR {summary['threshold']:g}{_covering(summary)}"
    if summary.get("written", summary["passed"]) != summary["passed"]:
        yield f"Kept the best summit of each span: {summary['written']:,}"
    yield from control_lines(summary)


def control_lines(summary: Summary) -> Iterator[str]:
    """Nothing if there was no control."""
    if control := summary.get("control"):
        yield f"Control: {wording.control_phrase(control)}"
        yield from _remarks(wording.file_names(control["inputs"]), control["inputs"])


def model_lines(summary: Summary) -> Iterator[str]:
    """What `--model auto` chose and why; nothing if the user chose."""
    if choice := wording.model_choice(summary):
        yield choice


def outcome_line(summary: Summary, noun: str = "peaks") -> str:
    """A whole fit in one line, for a command that makes many."""
    line = f"{summary['passed']:,} of {summary['matched']:,} {wording.row_noun(summary, noun)} pass"
    line += _covering(summary)
    if "agreement" in summary:
        line += f"; agreement {wording.agreement_phrase(summary)}"
    return f"{line}; verdict {summary['verdict']}"


def warning_lines(summary: Summary) -> Iterator[str]:
    for group in wording.grouped_warnings(summary.get("warnings", ())):
        yield f"Warning [{group.first['code']}]: {group.first['message']}"
        if group.elsewhere:
            yield f"  {group.also()} The summary has each message."


def _how_read(read: Summary) -> str:
    if not read["column"]:
        return str(read["format"])
    strong = "small" if read["ascending"] else "large"
    return f"{read['format']}, ranked by {read['column']}, {strong} is strong"


def _covering(summary: Summary) -> str:
    if not (bases := summary.get("bases")):
        return ""
    return f", covering {wording.length(bases['passed'])} of {wording.length(bases['matched'])}"


def _matched_line(summary: Summary, noun: str) -> str:
    line = f"Matched {summary['matched']:,} {wording.row_noun(summary, noun)}"
    if len(summary["inputs"]) > 2 and "min_replicates" in summary:
        line += f" in at least {summary['min_replicates']} of {len(summary['inputs'])} replicates"
    if summary.get("window") and summary["summits"]:
        line += f" ({summary['window']} bp window)"
    return line


def _remarks(names: Sequence[str], reads: Sequence[Summary]) -> Iterator[str]:
    """The notes on the files of one line, each said once."""
    files_of: dict[str, list[str]] = {}
    for name, read in zip(names, reads, strict=True):
        for note in read["notes"]:
            files_of.setdefault(note, []).append(name)
    for note, files in files_of.items():
        which = "" if len(files) == len(names) else f" on {wording.listed(files)}"
        yield f"  Note{which}: {note}"
    if dropped := sum(read.get("blacklisted", 0) for read in reads):
        yield f"  Dropped {dropped:,} that overlap the blacklist"
