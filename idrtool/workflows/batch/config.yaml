# Edit this file, or override a value with: --config KEY=VALUE
# As it is, it gives the peaks of `idrtool consensus` without options.

# The sample sheet. Without one, it is the samples.tsv beside the Snakefile.
samples: null
# The columns that make a condition, such as [Tissue, Condition]. Without any, the sheet tells.
group_by: null

# auto chooses by the peaks. shift is for sharp sites, and domains for histone marks.
# copula is the paper's model, for peaks called at a relaxed threshold.
model: auto
threshold: 0.05
# As `idrtool run --window`. Without one, it is auto if you name the copula, and else the default.
window: null
# Regions whose peaks are dropped: a BED file, or a list of them.
blacklist: null
# The chromosomes to keep, such as 'chr[0-9X]+'.
chromosomes: null
# Peaks of IgG or input, against which every condition is checked: a file, or a list of them.
# A column `control` in the sheet gives each sample its own.
control: null

# Whether to merge all passing peaks into one set. Turn it off for unrelated experiments.
consensus: true
# As the options of `idrtool consensus`. Without a value, each has its default.
width: null
min_conditions: null
chrom_sizes: null

# Whether to count, in the consensus peaks, the reads of the sheet's column `bam` or `bamReads`.
# Without a value, they are counted if the files, samtools and featureCounts are all there.
counts: null
# Reads of a lower mapping quality are left out. Both defaults are DiffBind's.
mapq: 15
# false leaves out the reads that are marked as duplicates. The workflow marks none itself.
keep_duplicates: true
