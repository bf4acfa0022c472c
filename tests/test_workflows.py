"""The shipped workflows, under a real Snakemake and a real Slurm."""

import os
import re
import subprocess
import textwrap
from collections import Counter

import pytest

import idrtool
from benchmarks import known_sites
from tests.support import (
    REP1,
    REP2,
    REP3,
    ROOT,
    codes,
    missing,
    need_program,
    read_summary,
    read_table,
    write_rows,
)

SNAKEMAKE = ["snakemake", "-s", ROOT / "Snakefile.example"]
ON_SLURM = [
    *("--profile", ROOT / "workflows" / "slurm" / "profile"),
    *("--slurm-status-command", "squeue", "--slurm-no-account"),
    *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"),
]
NAMES = [*(f"factor{i}" for i in range(18)), "noise", "day 3"]


def call(arguments, folder):
    folder.mkdir(exist_ok=True)
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, timeout=480)
    assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
    return done.stdout + done.stderr


def with_slurm(folder, *arguments):
    for program in ("slurmctld", "slurmd", "munged", "unshare", "ip"):
        need_program(program)
    if os.geteuid():
        missing("starting Slurm needs root")
    return call(["bash", ROOT / "tests" / "with_slurm.sh", folder / "slurm", *arguments], folder)


def files(folder, *patterns):
    return {path.name: path.read_bytes() for own in patterns for path in folder.glob(own)}


def test_example_runs_unedited(tmp_path):
    need_program("snakemake"), need_program("multiqc")
    call([*SNAKEMAKE, "--cores", "2"], tmp_path)
    table = read_table(tmp_path / "results" / "experiments.tsv")
    assert [(row["replicates"], row["verdict"]) for row in table] == [("2", "ok"), ("3", "ok")]
    assert "auto" in read_summary(tmp_path / "results" / "idr" / "two")["command"]


@pytest.mark.parametrize("header", [[], [["name", "number", "file"]]])
def test_no_replicate_is_taken_for_the_header(tmp_path, header):
    rows = [["x", i, path] for i, path in enumerate((REP1, REP2, REP3))]
    sheet = write_rows(tmp_path / "sheet", header + rows)
    script = ROOT / "workflows" / "slurm" / "array.sbatch"
    call(["env", "SLURM_ARRAY_TASK_ID=1", "bash", script, sheet, "."], tmp_path)
    assert len(read_summary(tmp_path / "x")["inputs"]) == 3
    need_program("snakemake")
    assert str(REP1) in call([*SNAKEMAKE, "--dry-run", "--config", f"samples={sheet}"], tmp_path)


def test_a_batch_locally_and_on_slurm(tmp_path):
    need_program("snakemake"), need_program("multiqc")
    rows = [["experiment", "replicate", "peaks"]]
    for i, name in enumerate(NAMES):
        data = idrtool.simulate(
            rows=600, replicates=2 + (i == 0), pi=0.65 * (name != "noise"), seed=i
        )
        paths = data.write(tmp_path / "peaks" / name, peaks=True)[:-1]
        rows += [[name, j, os.path.relpath(path, tmp_path)] for j, path in enumerate(paths, 1)]
    sheet = write_rows(tmp_path / "samples.tsv", rows)
    batch = [*SNAKEMAKE, "--config", f"samples={sheet}"]
    local, cluster = tmp_path / "local", tmp_path / "cluster"

    call([*batch, "--cores", "2"], local)
    table = read_table(local / "results" / "experiments.tsv")
    assert [(row["experiment"], row["verdict"]) for row in table] == [
        (name, "fail" if name == "noise" else "ok") for name in NAMES
    ]
    assert "Nothing to be done" in call([*batch, "--cores", "2"], local)

    log = with_slurm(cluster, *batch, *ON_SLURM)
    assert log.count("submitted with SLURM jobid") == len(NAMES) + 1
    results = [files(folder / "results", "*.tsv", "idr/*") for folder in (local, cluster)]
    assert len(results[0]) == 5 * len(NAMES) + 1
    assert results[0] == results[1]
    assert "day 3" in (cluster / "results" / "multiqc_report.html").read_text()
    assert "Nothing to be done" in with_slurm(cluster, *batch, *ON_SLURM)

    script = ROOT / "workflows" / "slurm" / "array.sbatch"
    with_slurm(tmp_path / "array", "sbatch", "--wait", "--array=1-20", script, sheet, "idr")
    peak_files = ("idr/*.tsv", "idr/*.narrowPeak")
    assert files(tmp_path / "array", *peak_files) == files(local / "results", *peak_files)


def test_from_reads_to_known_sites(tmp_path):
    for program in ("snakemake", "samtools", "macs3"):
        need_program(program)
    sites = known_sites.write_experiment(tmp_path)
    call([*known_sites.workflow_command(tmp_path), "--cores", "2", "--notemp"], tmp_path)
    assert read_table(tmp_path / "results" / "idr.qc.tsv")[0]["reproducibility"] == "pass"
    for name, (_, false_share, found) in known_sites.outcomes(tmp_path, sites).items():
        least = 0.8 if "p < 0.1" in name else 0.4
        assert "no IDR" in name or (false_share <= 0.05 and found >= least), name

    def read_names(path):
        text = subprocess.check_output(["samtools", "view", tmp_path / path], text=True)
        return Counter(line.partition("\t")[0] for line in text.splitlines())

    one, other = (read_names(f"results/reads/rep1.half{i}.bam") for i in (1, 2))
    assert one + other == read_names("replicate 1.bam")
    assert {*one.values(), *other.values()} == {2}
    assert len(one) == pytest.approx(len(other), rel=0.02)

    def from_macs(ending):
        return idrtool.run(*(tmp_path / f"results/macs/rep{i}.all_{ending}" for i in (1, 2)))

    narrow, xls, summits = map(from_macs, ("peaks.narrowPeak", "peaks.xls", "summits.bed"))
    assert codes(narrow) == codes(xls) == ["pre-thresholded"]
    assert narrow.start.tolist() == xls.start.tolist()
    assert narrow.summit.tolist() == xls.summit.tolist() == summits.summit.tolist()


def test_the_script_of_the_nextflow_process(tmp_path):
    text = (ROOT / "workflows" / "nextflow" / "main.nf").read_text()
    values = {"args": "--window auto", "prefix": "day 3", "peaks": "rep1/a rep2/a"}
    values |= {"task.cpus": "2", "task.process": "IDRTOOL_RUN"}
    script = re.sub(r"\$\{(.*?)\}", lambda name: values[name[1]], text.split('"""')[1])
    for folder, path in (("rep1", REP1), ("rep2", REP2)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "a").symlink_to(path)
    call(
        [need_program("bash"), "-ue", "-c", re.sub(r"\\(.)", r"\1", textwrap.dedent(script))],
        tmp_path,
    )
    outputs = re.findall(r'path[ (]"(.*?)"', text)
    assert [len(list(tmp_path.glob(pattern))) for pattern in outputs] == [1] * 6
    versions = (tmp_path / "versions.yml").read_text()
    assert versions == f'"IDRTOOL_RUN":\n    idrtool: {idrtool.__version__}\n'
