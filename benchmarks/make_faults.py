"""Simulate the fragments of a small experiment, and call peaks in sound and in faulty libraries.

    python -m benchmarks.make_faults FOLDER

It writes rep1 and rep2, which are sound; pooled, of the reads of both; half, of half of rep1's;
collapsed, with a tenth of the depth; and igg1 and igg2, which have only the open chromatin that
every library shows.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

GENOME, SITES, OPEN_REGIONS = 4_000_000, 700, 150
FRAGMENT, SCATTER = 150, 55
BACKGROUND = 0.015  # Fragments for each base.
WEAKEST_CALL = 2  # In standard deviations of evenly spread fragments.


def draw_libraries(seed=0):
    """The middle of each fragment, for each library."""
    rng = np.random.default_rng(seed)
    place = rng.integers(1000, GENOME - 1000, SITES + OPEN_REGIONS)
    strength = rng.lognormal(2.6, 0.9, len(place))
    is_open = np.arange(len(place)) >= SITES

    def library(bound, depth=1.0):
        enriched = place.repeat(rng.poisson(depth * strength * bound))
        enriched += rng.normal(0, SCATTER, len(enriched)).astype(int)
        return np.append(enriched, rng.integers(0, GENOME, int(depth * BACKGROUND * GENOME)))

    first, second = library(True), library(True)
    return {
        "rep1": first,
        "rep2": second,
        "pooled": np.append(first, second),
        "half": first[rng.random(len(first)) < 0.5],
        "collapsed": library(True, depth=0.1),
        "igg1": library(is_open),
        "igg2": library(is_open),
    }


def call_peaks(fragments, bin_size=1, weakest=WEAKEST_CALL):
    """Summits and their scores.

    At full resolution a summit is the top of the fragments' pile-up, as in MACS. In bins, it is the
    top of the smoothed counts.
    """
    counts = np.bincount(fragments // bin_size, minlength=GENOME // bin_size).astype(np.float32)
    if bin_size == 1:
        height, bins = uniform_filter1d(counts, FRAGMENT).round(4), FRAGMENT
    else:
        height = gaussian_filter1d(counts, SCATTER / bin_size)
        bins = 2 * np.sqrt(np.pi) * SCATTER / bin_size  # A plain mean of so many varies as much.
    score = (height - counts.mean()) / np.sqrt(counts.mean() / bins)
    is_top = height == maximum_filter1d(height, 4 * FRAGMENT // bin_size + 1)
    tops = np.flatnonzero(is_top & (score > weakest))
    # A top may be flat, or come several times in one peak.
    runs = np.split(tops, np.flatnonzero(np.diff(tops) * bin_size > 2 * FRAGMENT) + 1)
    summits = np.array([run[len(run) // 2] for run in runs])
    return summits * bin_size, score[summits]


def write_faults(folder, names=None, seed=0, bin_size=1):
    """The path of each library's narrowPeak file."""
    paths = {}
    for name, fragments in draw_libraries(seed).items():
        if names is not None and name not in names:
            continue
        # A caller's p-value allows for the few reads of a shallow library, and these scores do not.
        weakest = 7 if name == "collapsed" else WEAKEST_CALL
        lines = (
            f"chr1\t{at - FRAGMENT}\t{at + FRAGMENT}\t.\t0\t.\t{score:.3f}\t-1\t-1\t{FRAGMENT}\n"
            for at, score in zip(*call_peaks(fragments, bin_size, weakest), strict=True)
            if at >= FRAGMENT
        )
        paths[name] = Path(folder) / f"{name}.narrowPeak"
        paths[name].write_text("".join(lines))
    return paths


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--bin-size", type=int, default=1, help="call summits in bins of this size")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    write_faults(given.folder, seed=given.seed, bin_size=given.bin_size)


if __name__ == "__main__":
    main()
