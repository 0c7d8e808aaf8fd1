from retrocohort.report.jobs import logged
from retrocohort.report.multiprocess import write_report
from retrocohort.report.multiprocess_files import Findings

with logged(snakemake):
    write_report(Findings.load(snakemake.input.fit), snakemake.output.folder)
