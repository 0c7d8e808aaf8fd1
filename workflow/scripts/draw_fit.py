from retrocohort.report.fit_report import write_saved_fit
from retrocohort.report.jobs import logged

with logged(snakemake):
    title = f"Your analysis: {snakemake.wildcards.name}"
    write_saved_fit(snakemake.input.fit, title, snakemake.output.folder)
