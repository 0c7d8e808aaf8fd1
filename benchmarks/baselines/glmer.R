# Rscript glmer.R ROWS FORMULA NODES prints the estimates, the log-likelihood and the CPU seconds.
suppressMessages(library(lme4))
given <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(given[1])
time <- system.time(
  fit <- glmer(as.formula(given[2]), rows, binomial, glmerControl("bobyqa"),
               nAGQ = as.integer(given[3]))
)
seconds <- time[["user.self"]] + time[["sys.self"]]
cat(sprintf("%.8f", c(fixef(fit), getME(fit, "theta"), logLik(fit), seconds)))
