from retrocohort.report.jobs import logged
from retrocohort.report.survey_files import write_fit_files

with logged(snakemake):
    write_fit_files(snakemake.params.analysis, snakemake.output.fit, snakemake.output.coefficients)
