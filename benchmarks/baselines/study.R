# The paper's study by the paper's means: optim() with numerical derivatives, in vectorised R.
#   Rscript study.R REPLICATES_PER_SCENARIO
# Prints the mean combined estimate of m at d = g = 0, then the CPU seconds per replicate.

true <- c(m = -1.5, b = 0.5, c = -0.5, s = -1.5, r = -5)

# Those of `size` women who are alive at the survey. Times are years since age 12.
survivors <- function(size, d, g) {
  x <- as.numeric(runif(size) < 0.5)
  wait <- function(log_rate) rexp(size) / exp(log_rate + true[["b"]] * x)
  survey <- 28 * runif(size)
  leaves <- wait(true[["s"]]) * (runif(size) > plogis(x / 2 - 1))
  marries <- wait(true[["m"]] + true[["c"]])
  pupil <- marries < leaves
  marries[!pupil] <- (leaves + wait(true[["m"]]))[!pupil]
  leaves[pupil] <- (marries + wait(true[["s"]] + d))[pupil]

  at_risk <- function(until) until + expm1(true[["c"]]) * pmin(leaves, until)
  single <- at_risk(pmin(marries, survey))
  alive <- wait(true[["r"]]) > single + exp(g) * (at_risk(survey) - single)
  data.frame(x, survey, leaves, marries, pupil)[alive, ]
}

hazard_up_to <- function(until, theta, women) {
  schooled <- pmin(women$leaves, until)
  (until - schooled + schooled * exp(theta[3])) * exp(theta[1] + theta[2] * women$x)
}

# Minus the logarithms of (11) and (7).
loss_11 <- function(theta, women) {
  log_rate <- theta[1] + theta[2] * women$x + theta[3] * women$pupil
  exposure <- hazard_up_to(pmin(women$marries, women$survey), theta, women)
  sum(exposure - log_rate * (women$marries < women$survey))
}
loss_7 <- function(theta, women) {
  loss_11(theta, women) + sum(log(-expm1(-hazard_up_to(women$survey, theta, women))))
}

estimate <- function(loss, ...) {
  # Scaling the loss to about 1 saves BFGS many steps.
  found <- optim(c(-1, 0, 0), loss, ..., method = "BFGS", hessian = TRUE,
                 control = list(fnscale = 2000))
  cbind(found$par, sqrt(diag(solve(found$hessian))))
}

one_replicate <- function(d, g) {
  first <- subset(survivors(2500, d, g), marries < survey)
  second <- survivors(2500, d, g)
  list(
    combined = estimate(function(theta) loss_7(theta, first) + loss_11(theta, second)),
    truncated = estimate(loss_7, women = first),
    naive = estimate(loss_11, women = first),
    censored = estimate(loss_11, women = second)
  )
}

set.seed(2020)
runs <- expand.grid(replicate = seq_len(as.integer(commandArgs(TRUE))), d = 0:1, g = 0:1)
spent <- system.time(fits <- Map(one_replicate, runs$d, runs$g))
m <- sapply(fits[runs$d + runs$g == 0], function(fit) fit$combined[1, 1])
cat(mean(m), spent[["user.self"]] / nrow(runs), "\n")
