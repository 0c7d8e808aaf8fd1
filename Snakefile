# Lets `snakemake` run from this folder. The workflow itself is workflow/Snakefile.


include: "workflow/Snakefile"


rule default:
    default_target: True
    input:
        rules.all.input,
