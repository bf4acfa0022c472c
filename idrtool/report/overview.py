"""How each report opens: the result in words and counts, from its summary alone."""

from collections.abc import Iterator, Sequence
from typing import Any

from idrtool.report import page, wording
from idrtool.report.wording import Summary, percent

_AGREE = {"good": "well", "weak": "weakly", "poor": "poorly"}
_NO_CONTROL = "not checked against a control such as IgG or input (--control)."
_FALSE = "the model's estimate. It leaves out artefacts and background that all replicates share."


def agreement_text(agreement: Summary) -> str:
    """For a tile or a column, whose heading says what was measured."""
    share = agreement["share"]
    return "not measured" if share is None else f"{percent(share)}, {agreement['grade']}"


def _agreement_sentence(summary: Summary) -> str:
    agreement, rho = summary.get("agreement"), summary["one_component"]["rho"]
    if not agreement or agreement["share"] is None:
        return "" if rho is None else f"The replicates' ranks correlate at {rho:.2f}."
    share, strongest = agreement["share"], wording.strongest(summary)
    if agreement["grade"] == "good":
        how_many = "all" if share == 1 else f"at least {percent(share)}"
        found = f"{how_many} of {strongest} of each are found in the other"
    else:
        found = f"only {percent(share)} of {strongest} of one are found in the other"
    if "pairs" in agreement:
        found = f"in {wording.which_pair(summary)}, {found}"
    return f"The replicates agree {_AGREE[agreement['grade']]}: {found}."


def fit_opening(summary: Summary, noun: str) -> str:
    """How many pass, how well the replicates agree, what was left out, and what to do next."""
    rows = wording.row_noun(summary, noun)
    sentences = (_outcome(summary, rows), _agreement_sentence(summary), _unmatched(summary, noun))
    headline, counts = " ".join(filter(None, sentences)), _fit_counts(summary, noun)
    return page.opening(summary, headline, counts, _remarks(summary), _next_step(summary, rows))


def _outcome(summary: Summary, noun: str) -> str:
    passed, matched = summary["passed"], summary["matched"]
    level, matches = f"IDR {summary['threshold']:g}", _what_matched(summary, noun)
    outcome = f"{passed:,} of the {matches}"
    if summary["verdict"] == "fail" and passed:
        return f"These data do not support an IDR, and {outcome} pass only because that was forced."
    if summary["verdict"] == "fail":
        return f"These data do not support an IDR, so no {noun} are selected."
    sentence = f"{outcome} are reproducible at {level}."
    if passed == matched and "agreement" in summary:
        sentence = (
            f"All {matches} pass at {level}, so the result is simply the overlap of the replicates."
        )
    if passed and (bases := summary.get("bases")):
        sentence += f" They cover {wording.length(bases['passed'])}"
        if passed < matched:
            sentence += f", {percent(bases['passed'] / bases['matched'])} of the matched bases"
        sentence += ". A region is the union of the replicates' peaks in it."
    return sentence


def _what_matched(summary: Summary, noun: str) -> str:
    """Of more than two replicates, the reader cannot guess how many a match needs."""
    n_replicates, needed = len(summary.get("names", ())), summary.get("min_replicates")
    if n_replicates <= 2 or needed is None:
        return f"{summary['matched']:,} matched {noun}"
    how_many = "all" if needed == n_replicates else f"at least {needed} of the"
    return f"{summary['matched']:,} {noun} found in {how_many} {n_replicates} replicates"


def _unmatched(summary: Summary, noun: str) -> str:
    """The share of each replicate that never had the chance to pass."""
    inputs = summary.get("inputs", [])
    shares = [wording.unmatched_share(read) for read in inputs]
    if not any(shares):
        return ""
    names = summary.get("names") or [f"replicate {i + 1}" for i in range(len(inputs))]
    if len(inputs) > 3:
        most = names[shares.index(max(shares))]
        which = f"{min(shares):.0%} to {max(shares):.0%} of a replicate's {noun} (most in {most})"
    else:
        first, *others = zip(shares, names, strict=True)
        leading = f"{first[0]:.0%} of the {noun} of {first[1]}"
        which = wording.listed([leading, *(f"{share:.0%} of {name}" for share, name in others)])
    return f"No match was found for {which}; these cannot pass."


def _next_step(summary: Summary, noun: str) -> str:
    if summary["next_step"]:
        return str(summary["next_step"])
    grade = summary.get("agreement", {}).get("grade")
    if grade in ("weak", "poor") or not summary["passed"]:
        return "Check that the samples are replicates, and that the experiment worked."
    if summary["suggested_model"]:
        return f"Use the passing {noun}; --model {summary['suggested_model']} may find more."
    return f"Use the passing {noun}."


def _fit_counts(summary: Summary, noun: str) -> dict[str, Any]:
    counts: dict[str, Any] = {}
    if called := [read["peaks"] for read in summary.get("inputs", [])]:
        counts[f"{noun.capitalize()} in a replicate"] = wording.count_range(called)
    counts["Matched"] = wording.with_bases(summary, "matched")
    counts[f"Passed at IDR {summary['threshold']:g}"] = wording.with_bases(summary, "passed")
    if _has_estimate(summary):
        expected = summary["expected_false"]
        number = f"about {float(f'{expected:.2g}'):,.0f}" if expected >= 1 else "under 1"
        counts["Expected to be false"] = f"{number} ({expected / summary['passed']:.1%})"
    if "agreement" in summary:
        label = f"Top {wording.n_strongest(summary):,} that recur"
        counts[label] = agreement_text(summary["agreement"])
    return counts


def _has_estimate(summary: Summary) -> bool:
    return bool(summary["passed"]) and summary["verdict"] != "fail"


def _remarks(summary: Summary) -> Iterator[tuple[str, str]]:
    if choice := wording.model_choice(summary):
        yield "Model", f"{choice}."
    if _has_estimate(summary):
        yield "Expected to be false", _FALSE
    if "control" in summary:
        yield control_remark(summary)


def control_remark(summary: Summary) -> tuple[str, str]:
    control = summary.get("control")
    return "Control", f"{wording.control_phrase(control)}." if control else _NO_CONTROL


def comparison_opening(summary: Summary) -> str:
    sets = summary["sets"]
    # Domains are broken up in any number of ways, so their count is no measure.
    if all("bases" in fit for fit in sets):
        best = max(sets, key=lambda fit: fit["bases"]["passed"])
        most = f"bases: {wording.length(best['bases']['passed'])}"
    else:
        best = max(sets, key=lambda fit: fit["passed"])
        most = f"{wording.row_noun(best)}: {best['passed']:,}"
    sentence = (
        f"{best['name']} has the most reproducible {most}." if best["passed"] else "No peak passes."
    )
    if failed := sum(fit["verdict"] == "fail" for fit in sets):
        sentence += f" The data do not support an IDR in {failed} of the {len(sets)} sets."
    counts = {fit["name"]: f"{wording.with_bases(fit, 'passed')} pass" for fit in sets}
    choices = ((fit["name"], wording.model_choice(fit)) for fit in sets)
    remarks = [(name, f"{choice}.") for name, choice in choices if choice]
    remarks.append(_controls_of_sets(sets))
    return page.opening(summary, sentence, counts, remarks, summary["next_step"])


def _controls_of_sets(sets: Sequence[Summary]) -> tuple[str, str]:
    if not sets[0]["control"]:
        return control_remark(sets[0])
    phrases = (f"{fit['name']}: {wording.control_phrase(fit['control'])}." for fit in sets)
    return "Control", " ".join(phrases)
