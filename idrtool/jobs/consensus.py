"""One peak set for a whole study: each condition is analysed on its own, and all are merged."""

import inspect
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from idrtool import progress
from idrtool.arrays import Ints
from idrtool.errors import InputError, OptionError
from idrtool.formats import stored_run
from idrtool.formats.chrom_sizes import read_chrom_sizes
from idrtool.formats.reader import check_sources, read_peaks, source_path
from idrtool.formats.sheet import read_sheet
from idrtool.formats.stored_run import RunRows
from idrtool.formats.tsv import inert
from idrtool.inference.consensus import (
    Condition,
    Merged,
    merge,
    naming_fault,
    usual_width,
)
from idrtool.inference.findings import Finding
from idrtool.inference.judgement import verdict_summary
from idrtool.inference.models import model_named
from idrtool.inference.rules import all_codes
from idrtool.inference.rules import study as rules
from idrtool.inference.selection import FitOptions
from idrtool.jobs.inputs import paths_of
from idrtool.jobs.run import check_width, midpoint_note, run
from idrtool.matching.summits import Members
from idrtool.results.consensus import Consensus

_NOT_FOR_A_STUDY = {"replicates", "names", "peak_list", "coordinates", "best_summit"}
_NO_ROWS = RunRows(
    (),
    np.empty(0, np.int64),
    Members(*np.empty((3, 1, 0), np.int64), np.empty((1, 0))),  # type: ignore[call-arg]
    np.empty(0),
    np.empty(0),
    np.empty(0, bool),
)


def consensus(
    sheet: str | os.PathLike[str] | Mapping[str, Sequence[Any]],
    *,
    width: int | Literal["none", "default"] | None = "default",
    min_conditions: int = 1,
    chrom_sizes: Any = None,
    runs: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Consensus:
    """Merge the reproducible peaks of every condition into one set to count reads in.

    `sheet` is a sample sheet, or a mapping from each condition to its replicates. The other
    keywords are those of `run`, but the model is `shift` unless you give one. With `runs`, the
    results that `run` wrote to RUNS/CONDITION are read, and nothing is analysed.

    >>> one, two, three = (f"test_data/sim.rep{i}.narrowPeak" for i in (1, 2, 3))
    >>> result = idrtool.consensus({"a": [one, two], "b": [two, three]}, model="copula")
    >>> result.width, result.conditions["a"]["passed"], result.verdict
    (500, 1310, 'ok')
    """
    notes: list[str] = []
    _check_options(options, runs is not None)
    check_width(None if width in ("none", "default") else width)
    study = _study(sheet, notes)
    if min_conditions not in range(1, len(study) + 1):
        raise OptionError(f"--min-conditions is {min_conditions!r}. Give 1 to {len(study)}.")
    sources = [sheet, chrom_sizes, options.get("blacklist")]
    sources += (source for own in study.values() for source in own)
    check_sources(sources)
    if runs is None:
        options.setdefault("model", "shift")
    else:
        sources += _stored_files(runs, study)
    sizes = read_chrom_sizes(chrom_sizes)
    if options.get("blacklist") is not None:  # Once, as it may be a pipe.
        options["blacklist"] = read_peaks(options["blacklist"], "blacklist", spans_only=True)

    summaries, conditions, warnings = {}, list[Condition](), list[Finding]()
    of_conditions: list[Finding] = []
    with progress.task(len(study) + 1, "Conditions") as steps:
        for name, files in study.items():
            if len(files) < 2:
                found = [rules.one_replicate()]
                summaries[name], rows = _not_analysed(found), _NO_ROWS
            elif runs is None:
                summaries[name], rows, found = _analysed(files, options)
            else:
                summaries[name], rows = _stored(_prefix(runs, name), files, options, warnings)
                found = _stored_warnings(summaries[name], _prefix(runs, name))
            of_conditions += rules.of_condition(name, summaries[name], found)
            own = Condition.of(source_path(files[0]) or name, rows, sizes)
            del rows
            if fault := naming_fault(own, conditions):
                # A batch of runs may hold unrelated experiments, and must not stop for that.
                if runs is None:
                    raise fault
                warnings.append(rules.other_chromosome_names(name, fault))
            conditions.append(own)
            steps.advance("Merging" if len(conditions) == len(study) else "")
        bp = usual_width(conditions) if width == "default" else None if width == "none" else width
        merged = merge(conditions, bp and int(bp), min_conditions, sizes)

    thresholds = [own["threshold"] for own in summaries.values() if own["threshold"] is not None]
    threshold = max(thresholds, default=float(options.get("threshold", FitOptions.threshold)))
    notes += _notes(dict(zip(study, conditions, strict=True)), merged, bp, threshold)
    n_passed = sum(summary["passed"] for summary in summaries.values())
    empty = rules.empty_consensus(len(merged.start), n_passed, min_conditions)
    command = "consensus" if runs is None else "consensus --runs"
    return Consensus(
        conditions=summaries,
        merged=merged,
        width=bp and int(bp),
        min_conditions=int(min_conditions),
        threshold=threshold,
        sizes=sizes,
        sheet=source_path(sheet),
        warnings=tuple(warning.told_by(command) for warning in empty + of_conditions + warnings),
        notes=tuple(notes),
        input_paths=paths_of(sources),
    )


def _check_options(options: Mapping[str, Any], stored: bool) -> None:
    if unknown := options.keys() - (inspect.signature(run).parameters.keys() - _NOT_FOR_A_STUDY):
        raise TypeError(f"consensus() got an unexpected keyword argument {min(unknown)!r}")
    FitOptions(**{key: options[key] for key in options.keys() & FitOptions.__annotations__.keys()})
    if "model" in options:
        model_named(options["model"])
    if stored and (idle := options.keys() - {"threshold", "model", "threads"}):
        flag = "--" + min(idle).replace("_", "-")
        raise OptionError(f"with --runs nothing is analysed. Give {flag} to idrtool run.")


def _study(sheet: Any, notes: list[str]) -> dict[str, list[Any]]:
    if path := source_path(sheet):
        study = {name: list(own.values()) for name, own in read_sheet(path, notes).items()}
    elif isinstance(sheet, Mapping) and all(isinstance(r, list | tuple) for r in sheet.values()):
        study = {str(name): list(own) for name, own in sheet.items()}
    else:
        study = {}
    if not (study and all(study.values())):
        raise OptionError(
            "give a sample sheet, or a mapping from conditions to lists of replicates."
        )
    if len({*map(inert, study)}) < len(study if path else sheet):
        raise InputError("two conditions would have one name in the table. Rename one.", path)
    for source in paths_of(source for own in study.values() for source in own):
        if source != "-" and not os.path.exists(source):
            raise InputError("there is no such file. Check the path.", source)
    return study


def _not_analysed(warnings: Sequence[Finding]) -> dict[str, Any]:
    nothing: dict[str, Any] = {
        "inputs": [],
        "model": None,
        "threshold": None,
        "matched": 0,
        "passed": 0,
    }
    return nothing | verdict_summary(warnings) | {"notes": []}


def _analysed(
    files: Sequence[Any], options: Mapping[str, Any]
) -> tuple[dict[str, Any], RunRows, list[Finding]]:
    asked = options.get("min_replicates")
    result = run(files, **{**options, "min_replicates": asked and min(asked, len(files))})
    result = replace(result, judgement=result.judgement.told_by("consensus"))
    rows = result.rows
    selection = (result.local_idr, result.idr, result.passed)
    own = RunRows(rows.chrom_names, rows.chrom, Members.of(rows.matches), *selection)
    return result.content(), own, list(result.warnings)


def _prefix(runs: str | os.PathLike[str], name: str) -> str:
    return f"{os.fspath(runs).rstrip('/') or '.'}/{name}"


def _stored_files(runs: str | os.PathLike[str], study: Mapping[str, list[Any]]) -> Iterator[str]:
    for prefix in (_prefix(runs, name) for name, files in study.items() if len(files) > 1):
        for path in (prefix + ending for ending in stored_run.ENDINGS):
            if not os.path.exists(path):
                remedy = f"Write it with idrtool run -o {prefix}, or leave out --runs."
                raise InputError(f"there is no such file. {remedy}", path)
            yield path


def _stored(
    prefix: str, files: Sequence[Any], options: Mapping[str, Any], warnings: list[Finding]
) -> tuple[dict[str, Any], RunRows]:
    summary, rows = stored_run.read_run(prefix)
    source, again = f"{prefix}.summary.json", "Run that condition again"
    if len(summary["inputs"]) != len(files):
        counts = f"{len(summary['inputs'])} replicates, but the sheet has {len(files)}"
        raise InputError(f"this run had {counts}. {again}.", source)
    for key in ("threshold", "model"):
        if options.get(key, summary[key]) != summary[key]:
            fault = f"this run's {key} was {summary[key]}, not {options[key]}"
            raise InputError(f"{fault}. {again}, or leave out --{key}.", source)
    read = {os.path.basename(own["path"]) for own in summary["inputs"]}
    missing = [path for path in paths_of(files) if os.path.basename(path) not in read]
    warnings += rules.other_inputs(source, missing)
    for i, own in enumerate(summary["inputs"]):
        if own["format"] == "seacr" and summary["matched"]:
            rows.members.summit[i] = _apexes(rows, i, own["path"], files, source)
    return summary, rows


def _stored_warnings(summary: Mapping[str, Any], prefix: str) -> list[Finding]:
    codes = all_codes()
    if not all(warning["code"] in codes for warning in summary["warnings"]):
        raise InputError(
            "it has a warning that this version does not know. Run that condition again.",
            f"{prefix}.summary.json",
        )
    return [
        rules.stored_warning(codes[warning["code"]], warning) for warning in summary["warnings"]
    ]


def _apexes(rows: RunRows, i: int, path: str, files: Sequence[Any], source: str) -> Ints:
    """The run may have had the sheet's files in another order, or under other names."""
    name = os.path.basename(path)
    in_turn = [*files[i:], *files[:i]]
    for file in sorted(in_turn, key=lambda own: os.path.basename(source_path(own) or "") != name):
        found = stored_run.apexes(rows, i, read_peaks(file, f"replicate {i + 1}"))
        if found is not None:
            return found
    raise InputError(
        f"no file of the sheet holds the peaks that this run read from {path}, and their summits "
        "are needed. Run that condition again.",
        source,
    )


def _notes(
    conditions: Mapping[str, Condition], merged: Merged, width: int | None, threshold: float
) -> Iterator[str]:
    for name, own in conditions.items():
        if width and own.without_summit:
            yield f"{name}: {midpoint_note(own.without_summit, int(own.passed.sum()))}"
    if width and (short := int((merged.end - merged.start < width).sum())):
        yield f"{short:,} peaks are narrower than {width:,} bp, as their chromosomes are"
    if merged.false_share and merged.false_share > 2 * threshold:
        yield (
            f"About {merged.false_share:.0%} of these peaks are expected to be false, as each "
            "condition brings its own. For fewer, lower -t or raise --min-conditions"
        )
