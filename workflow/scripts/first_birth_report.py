from retrocohort.report.first_birth_paper import report_paper
from retrocohort.report.jobs import logged

with logged(snakemake):
    tables = dict(snakemake.input.items())
    report_paper(tables, snakemake.output.folder, snakemake.params.min_expected)
