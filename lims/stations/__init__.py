"""Lab PCs, their channels, and the jobs that run on them."""
