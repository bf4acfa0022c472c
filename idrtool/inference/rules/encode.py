"""What ENCODE's check can find, from its counts of passing peaks."""

from collections.abc import Mapping, Sequence

from idrtool.inference.findings import Code, Finding, Remedy

IRREPRODUCIBLE = Code("irreproducible", "fail", 80)
ZERO_COUNT = Code("zero-count", "fail", 90)
BORDERLINE = Code("borderline", "caution", 220)
ONE_REPLICATE = Code("one-replicate", "caution", 230)

# ENCODE's limit for both ratios.
LARGEST_RATIO = 2
RATIOS = {
    "rescue_ratio": "The replicates agree much less, or more, than halves of the pooled reads.",
    "self_consistency_ratio": "The replicates differ much in quality or depth.",
}


def no_ratios() -> Finding:
    seen = "With one replicate, no ratio can be judged."
    return Finding(ONE_REPLICATE, seen, {"replicates": 1}, (Remedy("Repeat the experiment."),))


def large_ratio(name: str, counts: Mapping[str, int], both_large: bool) -> Finding:
    listed = ", ".join(count + " {" + count + ":,}" for count in counts)
    seen = "The " + name.replace("_", " ") + " is {ratio:.2f}, above {limit} (" + listed + "). "
    ratio = max(counts.values()) / min(counts.values())
    return Finding(
        IRREPRODUCIBLE if both_large else BORDERLINE,
        seen + RATIOS[name],
        {"ratio": ratio, "limit": LARGEST_RATIO, **counts},
        (Remedy("Look for the weak replicate, and deepen or repeat it."),),
    )


def zero_count(
    counts: Sequence[str], before_filters: int, blacklisted: bool, chromosome: str | None
) -> Finding:
    """`chromosome` is a name in the files, if a pattern filtered the chromosomes."""
    seen = (
        "No peak passes for {counts}, so a ratio with that count has no value and is taken as "
        "above {limit}."
    )
    remedies = []
    if before_filters and chromosome is not None:
        text = "Check that {option} matches names from their start, such as {chromosome!r}."
        remedies.append(Remedy(text, "--keep-chroms"))
    if before_filters and blacklisted:
        remedies.append(Remedy("Check the regions of the blacklist."))
    if remedies:
        seen += " {before_filters:,} pass IDR, and the filters left none of them."
    else:
        remedies.append(Remedy("Check those peak files."))
    evidence = {
        "counts": ", ".join(counts),
        "limit": LARGEST_RATIO,
        "before_filters": before_filters,
        "chromosome": chromosome,
    }
    return Finding(ZERO_COUNT, seen, evidence, tuple(remedies))
