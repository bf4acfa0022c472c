"""Write a small simulated study of two conditions, whose noise falls by chance.

    python -m benchmarks.make_study test_data/study

Peaks are drawn directly, without reads. A site's peak lies near it, the nearer the stronger it is.
Noise peaks fall anywhere, in each replicate on its own, and more densely in some regions.
"""

import argparse
from pathlib import Path

import numpy as np

CHROMOSOMES = {"chr1": 9_000_000, "chr2": 6_000_000}
CONDITIONS = {"control": 2, "treated": 3}
SHARED_SITES, PRIVATE_SITES, NOISE_PEAKS = 700, 250, 1600
WEAKEST_CALL, REGION, SLOT = 2.0, 40_000, 2000


def locate(position):
    for chrom, length in CHROMOSOMES.items():
        if position < length:
            return chrom, int(position)
        position -= length
    raise ValueError("past the end of the genome")


def draw_replicate(rng, sites, strengths, density):
    """Summits and their -log10 p, in the order of the genome."""
    score = strengths * rng.lognormal(0, 0.22, len(sites))
    summit = sites + rng.normal(0, 4 + 60 / np.sqrt(score))
    called = score > WEAKEST_CALL
    regions = rng.choice(len(density), NOISE_PEAKS, p=density)
    noise = regions * REGION + rng.uniform(500, REGION - 500, NOISE_PEAKS)
    summit = np.concatenate((summit[called], noise)).astype(int)
    score = np.concatenate((score[called], WEAKEST_CALL + rng.exponential(0.7, NOISE_PEAKS)))
    # A caller reports one peak for one place.
    close = np.abs(summit[:, None] - summit) < 450
    kept = np.flatnonzero(~(close & (score[:, None] < score)).any(axis=1))
    kept = kept[np.argsort(summit[kept])]
    return summit[kept], score[kept]


def peak_lines(rng, name, summits, scores):
    for number, (position, score) in enumerate(zip(summits, scores, strict=True), 1):
        chrom, summit = locate(position)
        left, right = (rng.uniform(70, 120, 2) + 22 * np.log(score)).astype(int)
        cells = (
            chrom,
            summit - left,
            summit + right,
            f"{name}_{number}",
            min(int(10 * score), 1000),
        )
        yield (*cells, ".", f"{1 + score**0.7:.3f}", f"{score:.4f}", -1, left)


def write(path, rows):
    Path(path).write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))


def make_study(prefix, seed=1):
    rng, length = np.random.default_rng(seed), sum(CHROMOSOMES.values())
    owners = ["both"] * SHARED_SITES + [name for name in CONDITIONS for _ in range(PRIVATE_SITES)]
    slots = rng.choice(length // SLOT, len(owners), replace=False)
    sites = slots * SLOT + rng.integers(500, SLOT - 500, len(owners))
    strengths = rng.lognormal(2.2, 0.9, len(owners))
    density = rng.lognormal(0, 0.4, length // REGION)
    sheet = [("condition", "replicate", "peaks")]
    for condition, replicates in CONDITIONS.items():
        bound = np.isin(owners, ("both", condition))
        for replicate in range(1, replicates + 1):
            peaks = draw_replicate(rng, sites[bound], strengths[bound], density / density.sum())
            path = Path(f"{prefix}.{condition}.rep{replicate}.narrowPeak")
            write(path, peak_lines(rng, f"{condition}{replicate}", *peaks))
            sheet.append((condition, replicate, path.name))
    write(f"{prefix}.tsv", sheet)
    truth = ((*locate(site), owner) for site, owner in sorted(zip(sites, owners, strict=True)))
    write(f"{prefix}.sites.bed", ((chrom, at - 150, at + 150, owner) for chrom, at, owner in truth))
    write(f"{prefix}.chrom.sizes", CHROMOSOMES.items())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("prefix")
    parser.add_argument("--seed", type=int, default=1)
    make_study(**vars(parser.parse_args()))
