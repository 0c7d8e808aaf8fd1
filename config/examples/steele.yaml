# The five equations of Steele (2005), for `retrocohort multiprocess FILE --model THIS --out DIR`.
# The columns are those of the synthetic histories that `retrocohort multiprocess --example` writes.
equations:
  # Her equation 1. The last two covariates are instruments: they are not in marital_conception.
  separation:
    state: marriage
    process: partnership
    event: separation
    formula: degree + one_child + more_children + law_reformed + divorce_cost
    bands: [0, 3, 8]

  # Her equation 2. These two share a state and a process, so they compete.
  dissolution:
    state: cohabitation
    process: partnership
    event: separation
    formula: degree + one_child + more_children + rent
    bands: [0, 2]
  marriage:
    state: cohabitation
    process: partnership
    event: marriage
    formula: degree + one_child + more_children + tax_gain
    bands: [0, 2]

  # Her equations 5 and 6. Without `hazards` they are her 3 and 4.
  marital_conception:
    state: marriage
    process: fertility
    event: conception
    formula: degree + one_child + more_children
    bands: [0, 3, 8]
    hazards: [separation] # λ1
  cohabiting_conception:
    state: cohabitation
    process: fertility
    event: conception
    formula: degree + one_child + more_children
    bands: [0, 2]
    hazards: [dissolution, marriage] # λ2 and λ3
