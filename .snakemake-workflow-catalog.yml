usage:
  mandatory-flags:
    desc: None, but retrocohort must be installed beside Snakemake. See docs/installing.md.
    flags:
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
