from retrocohort.report.anticipatory import write_analyses, write_paper
from retrocohort.report.anticipatory_files import load
from retrocohort.report.jobs import logged

with logged(snakemake):
    fits, folder = load(snakemake.input.fits), snakemake.output.folder
    if snakemake.wildcards.part == "paper":
        write_paper(fits, folder)
    else:
        write_analyses(fits, folder, "Anticipatory covariates: simulated careers")
