from retrocohort.report.current_status_examples import report_rodriguez, report_synthetic
from retrocohort.report.jobs import logged

with logged(snakemake):
    report = report_synthetic if snakemake.wildcards.examples == "synthetic" else report_rodriguez
    report(snakemake.input.summary, snakemake.input.curves, snakemake.output.folder)
