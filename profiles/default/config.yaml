# Snakemake reads this on every run from this folder.
rerun-incomplete: true
scheduler: greedy  # our jobs are many and alike, so the default solver only adds delay
