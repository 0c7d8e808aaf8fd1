from retrocohort.companions.anticipatory.paper import fit_table_5
from retrocohort.report.anticipatory_files import save
from retrocohort.report.jobs import logged

with logged(snakemake):
    save(fit_table_5(snakemake.params.draws, snakemake.params.seed), snakemake.output.fits)
