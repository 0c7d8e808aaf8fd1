from retrocohort.report.full_report import write_saved
from retrocohort.report.jobs import logged

with logged(snakemake):
    params = snakemake.params
    write_saved(params.kind, snakemake.input.fit, params.name, snakemake.output.folder)
