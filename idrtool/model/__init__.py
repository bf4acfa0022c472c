"""The statistics of Li et al. (2011): arrays in, arrays out, no genomics."""
