#!/usr/bin/env bash
# IDR for each experiment of a sample sheet, as a job array. Task N takes the Nth experiment:
#
#   sbatch --array=1-20 array.sbatch samples.tsv results/idr --model auto
#
# The sheet is that of `idrtool consensus`. --group-by says how to read it, and its controls are
# used. Other further arguments go to `idrtool run`, whose default model is the copula. Afterwards:
#
#   idrtool consensus samples.tsv --runs results/idr --model auto -o results/consensus
#SBATCH --job-name=idrtool
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=10
#SBATCH --output=idrtool-%A_%a.log
set -euo pipefail
sheet=${1:?usage: array.sbatch SHEET FOLDER [OPTION ...]}
folder=${2:?usage: array.sbatch SHEET FOLDER [OPTION ...]}
shift 2

# The experiment's name; and then, if it has replicates, the options and files for `idrtool run`.
task=${SLURM_ARRAY_TASK_ID:?submit with sbatch --array=1-N}
words=()
while IFS= read -r -d '' word; do
    words+=("$word")
done < <(idrtool step task --sheet "$sheet" --task "$task" "$@")
[ "${#words[@]}" -gt 0 ] || exit 1
if [ "${#words[@]}" -eq 1 ]; then
    printf '%s has one replicate, so it is not analysed.\n' "${words[0]}" >&2
    exit 0
fi
exec idrtool run -o "$folder/${words[0]}" --multiqc "${words[@]:1}"
