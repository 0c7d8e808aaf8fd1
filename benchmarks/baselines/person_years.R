# Model (14) for an all-women survey as an R user fits it: a cloglog glm() on person-years.
#   Rscript person_years.R WOMEN.csv
# The file has exact `age`, whole-year `marriage_age`, `education` 0-3 and four more factors.
# Prints the log-likelihood, then the wall and user seconds from the table to standard errors.

women <- read.csv(commandArgs(TRUE), stringsAsFactors = TRUE)

spent <- system.time({
  last <- pmin(women$age, women$marriage_age + 1, 50, na.rm = TRUE)
  spans <- ceiling(last - 12)
  who <- rep.int(seq_along(spans), spans)
  from <- sequence(spans, from = 12)
  rows <- list2DF(lapply(women[c("birth_cohort", "residence", "caste", "religion")], `[`, who))
  rows$marries <- (women$marriage_age[who] == from) %in% TRUE
  rows$years <- pmin(last[who] - from, 1)
  rows$band <- cut(from, c(12, 15:30, 50), right = FALSE)
  rows$education <- factor(pmin(women$education[who], 1 + (from >= 15) + (from >= 18)))
  fit <- glm(marries ~ 0 + band + birth_cohort + residence + caste + religion + education,
             family = binomial(link = "cloglog"), data = rows, offset = log(years))
  errors <- sqrt(diag(vcov(fit)))
})
cat(sprintf("%.4f", logLik(fit)), spent[["elapsed"]], spent[["user.self"]], "\n")
