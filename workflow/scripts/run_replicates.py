from retrocohort.report.jobs import logged
from retrocohort.study.catalogue import load_study

with logged(snakemake):
    params, wildcards = snakemake.params, snakemake.wildcards
    numbers = range(int(wildcards.first), int(wildcards.last) + 1)
    chunk = load_study(params.source).run(params.scenario, params.seed, numbers, snakemake.threads)
    chunk.save(snakemake.output.chunk)
