from retrocohort.report.jobs import logged
from retrocohort.report.stand_ins import write_stand_in

with logged(snakemake):
    params = snakemake.params
    write_stand_in(snakemake.wildcards.name, params.sizes, params.seed, snakemake.output.survey)
