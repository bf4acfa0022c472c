"""Which peaks of different replicates are the same peak."""
