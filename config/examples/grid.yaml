# 100 scenarios of 1,000 replicates: how the four estimators fare as marriage changes the rates
# of leaving school (d) and of dying (g). The results come as heat maps.
#   snakemake simulation --cores 2 --configfile config/examples/grid.yaml
simulation:
  replicates: 1000
  chunk_size: 1000
  scenarios:
    d: [-1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5]
    g: [-1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5]
