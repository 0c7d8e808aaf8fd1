from retrocohort.report.jobs import logged
from retrocohort.report.multiprocess_files import worked_example

with logged(snakemake):
    params = snakemake.params
    worked_example(params.seed, params.parameters, params.nodes).save(snakemake.output.folder)
