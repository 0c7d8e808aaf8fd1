from retrocohort.report.first_birth_files import fit_printed_counts
from retrocohort.report.jobs import logged

with logged(snakemake):
    fit_printed_counts(dict(snakemake.output.items()), snakemake.params.min_expected)
