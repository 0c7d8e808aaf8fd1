"""What every model shares: the optimiser, the result, formulas and the sandwich variance."""
