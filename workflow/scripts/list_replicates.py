from retrocohort.report.jobs import logged
from retrocohort.report.study_files import write_replicates

with logged(snakemake):
    write_replicates(snakemake.input.chunks, snakemake.params.by, snakemake.output.table)
