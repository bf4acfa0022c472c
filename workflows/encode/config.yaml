# The defaults. Give your own values in a file of this form, with --configfile.

# A BAM file for each replicate: filtered, without duplicates, and sorted by position.
replicates: []
# BAM files of input DNA. All of them together are the control of every call.
controls: []
# Options of `macs3 callpeak`. For single-end reads: -f BAM --nomodel --extsize FRAGMENT_LENGTH.
macs: "-f BAMPE -g hs -p 0.01 --keep-dup all"
# The strongest peaks that are kept of each call.
most_peaks: 300000
# Decides which reads go into which half.
seed: 1

# Options of `idrtool qc`. ENCODE keeps the chromosomes 'chr[\dXY]+'.
threshold: 0.05
blacklist: null
keep_chroms: null
