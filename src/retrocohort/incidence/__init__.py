"""Marriage rates by likelihoods (7) and (11): the fit, its checks and its predictions."""
