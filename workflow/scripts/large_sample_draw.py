from retrocohort.report.jobs import logged
from retrocohort.report.large_sample_report import write_large_sample

with logged(snakemake):
    given, first = snakemake.input, snakemake.params.first
    write_large_sample(given.plane, given.limits, given.summary, first, snakemake.output.folder)
