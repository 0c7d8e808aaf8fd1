from retrocohort.report.full_files import write_analysis
from retrocohort.report.jobs import logged

with logged(snakemake):
    params, output = snakemake.params, snakemake.output
    write_analysis(params.kind, params.analysis, output.fit, output.coefficients)
