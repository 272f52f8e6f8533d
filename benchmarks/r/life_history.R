# Simulate fish, and fit their growth, weight and maturity with nls, lm and glm.
# Usage: Rscript benchmarks/r/life_history.R tests/stock/data
folder <- commandArgs(trailingOnly = TRUE)[1]
set.seed(1)
n <- 400
fish <- data.frame(sex = sample(c("F", "M"), n, TRUE), age_years = round(runif(n, 0.4, 7), 2))
fish$length_mm <- round(177.7 - (177.7 - 3.49) * exp(-0.71 * fish$age_years) + rnorm(n, 0, 8))
fish$weight_g <- round(2.76e-6 * fish$length_mm^3.26 * rlnorm(n, 0, 0.1), 2)
fish$otolith_weight_mg <- round((0.45 + 0.3 * fish$age_years) * rlnorm(n, 0, 0.1), 3)
fish$mature <- rbinom(n, 1, plogis((fish$length_mm - ifelse(fish$sex == "F", 142, 138)) / 6))
fish$simulated <- "True"
write.csv(fish, file.path(folder, "simulated_fish.csv"), row.names = FALSE, quote = FALSE)

rows <- function(fit, name, value, se) data.frame(fit, name, value = unname(value), se = unname(se))
coefficients_of <- function(fit, model, names = rownames(table)) {
  table <- coef(summary(model))
  rows(fit, names, table[, 1], table[, 2])
}
growth <- function(formula, start) nls(formula, fish, start, control = list(tol = 1e-7))
ogive <- function(fit, formula, data) {
  model <- glm(formula, binomial, data, control = list(epsilon = 1e-14, maxit = 100))
  doses <- MASS::dose.p(model, p = c(0.5, 0.95))
  rows(fit, c("half", "most"), as.vector(doses), as.vector(attr(doses, "SE")))
}
weight <- lm(log(weight_g) ~ log(length_mm), fish)

answers <- rbind(
  coefficients_of("growth", growth(
    length_mm ~ linf - (linf - l0) * exp(-k * age_years), list(linf = 170, k = 0.5, l0 = 10)
  )),
  coefficients_of("growth_fixed_l0", growth(
    length_mm ~ linf - (linf - 3.49) * exp(-k * age_years), list(linf = 170, k = 0.5)
  )),
  coefficients_of("weight", weight, c("log_a", "b")),
  rows("weight", "sigma", sigma(weight), 0),
  coefficients_of("otolith", lm(age_years ~ otolith_weight_mg, fish), c("intercept", "slope")),
  ogive("maturity_F", mature ~ length_mm, fish[fish$sex == "F", ]),
  ogive("maturity_M", mature ~ length_mm, fish[fish$sex == "M", ]),
  ogive("maturity_age", mature ~ age_years, fish)
)
write.csv(answers, file.path(folder, "simulated_fish_r.csv"), row.names = FALSE, quote = FALSE)
