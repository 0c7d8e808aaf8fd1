# snakemake --profile profiles/slurm
# Snakemake adds profiles/default to this. docs/clusters.md explains both.

# Your site's settings. Leave them empty if it has defaults that suit you.
default-resources:
  slurm_account: ""
  slurm_partition: ""

executor: slurm
jobs: 100  # in the queue at once
local-cores: 1  # for the trivial rules, which stay on the login node
retries: 2  # each with twice the memory and time of the last
keep-going: true
latency-wait: 60  # a shared file system may be slow to show a job's output

# squeue works with or without an accounting database; sacct, the default, needs one.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
