#!/usr/bin/env bash
# IDR for each experiment of a sample sheet, as a job array. Task N takes the Nth experiment:
#
#   sbatch --array=1-20 workflows/slurm/array.sbatch samples.tsv results/idr
#
# The sheet is that of Snakefile.example. Further arguments go to `idrtool run`.
#SBATCH --job-name=idrtool
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=10
#SBATCH --output=idrtool-%A_%a.log
set -euo pipefail
sheet=${1:?usage: array.sbatch SHEET FOLDER [OPTION ...]}
folder=${2:?usage: array.sbatch SHEET FOLDER [OPTION ...]}
shift 2

rows() { sed '1s/^\xef\xbb\xbf//; s/\r$//' -- "$sheet" | awk -F '\t' '$1 != ""'; }
placed() { [[ $1 == /* ]] && echo "$1" || echo "$(dirname -- "$sheet")/$1"; }
# A first line that names a file is no header.
first=$(rows | awk -F '\t' 'NR == 1 { print $3 }')
[[ $first == *[./]* || -f $(placed "$first") ]] && skip=0 || skip=1

# The experiment's name, and then its files.
mapfile -t lines < <(rows | awk -F '\t' -v task="$SLURM_ARRAY_TASK_ID" -v skip=$skip '
    NR <= skip { next }
    !($1 in number) { number[$1] = ++experiments; if (experiments == task) print $1 }
    number[$1] == task { print $3 }')
if [ "${#lines[@]}" -eq 0 ]; then
    echo "Error: $sheet has no experiment $SLURM_ARRAY_TASK_ID. Make --array shorter." >&2
    exit 1
fi
files=()
for file in "${lines[@]:1}"; do
    files+=("$(placed "$file")")
done
exec idrtool run -o "$folder/${lines[0]}" --window auto --multiqc "$@" -- "${files[@]}"
