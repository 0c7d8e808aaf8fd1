from retrocohort.report.jobs import logged
from retrocohort.report.survey_files import write_margins

with logged(snakemake):
    write_margins(snakemake.params.analysis, snakemake.params.states, snakemake.output.margins)
