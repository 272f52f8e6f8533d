# Reference fits of the smooth and the weighted egg models, with mgcv and R's own fitters.
# Usage: Rscript fit_other_models.R COHORTS.csv > fits.csv   (columns: station, age_days, density)
# Covariates and weights are made up from the station's number, as in tests/eggs/conftest.py.
suppressMessages({library(MASS); library(mgcv); library(glmmTMB)})
d <- read.csv(commandArgs(TRUE)[1])
d$depth <- 40 + (d$station * 37) %% 160
d$warmth <- 18 + (d$station * 13) %% 41 / 10
d$shaped <- d$density * exp(-((d$depth - 120) / 50)^2)
d$w <- d$depth / mean(d$depth)
stations <- transform(d[!duplicated(d$station), ], age_days = 0)

smooth <- function(case, formula, method = "GCV.Cp", z = NA) {
  fit <- gam(formula, quasipoisson, d, method = method)
  at <- function(age) predict(fit, transform(stations, age_days = age))
  if (is.na(z)) z <- mean(at(0) - at(max(d$age_days))) / max(d$age_days)
  data.frame(case, p0 = mean(exp(at(0))), z)
}
row <- function(case, b) data.frame(case, p0 = exp(b[[1]]), z = -b[[2]])
most <- min(10, length(unique(d$age_days)))  # 10 is the default of mgcv
f <- density ~ age_days
tight <- glm.control(epsilon = 1e-13, maxit = 500)
start <- c(log(mean(d$density)), 0)
weighted_glm <- function(family) coef(glm(f, family, d, w, start = start, control = tight))
linear <- lm(log1p(density) ~ age_days, d, weights = w)

fits <- suppressWarnings(rbind(
  smooth("age", density ~ s(age_days, k = 4, bs = "cr")),
  smooth("age_8_knots", density ~ s(age_days, k = 8, bs = "cr")),
  smooth("age_and_covariates", shaped ~ s(age_days, k = 4, bs = "cr") +
           s(depth, k = 4, bs = "cr") + s(warmth, k = 4, bs = "cr")),
  smooth("covariates_z_given", shaped * exp(0.5 * age_days) ~ s(depth, k = 4, bs = "cr") +
           s(warmth, k = 4, bs = "cr"), z = 0.5),
  smooth("age_thin_plate", density ~ s(age_days, k = most)),
  smooth("age_thin_plate_reml", density ~ s(age_days, k = most), method = "REML"),
  data.frame(case = "weighted_loglinear", p0 = exp(coef(linear)[[1]] + sigma(linear)^2 / 2) - 1,
             z = -coef(linear)[[2]]),
  row("weighted_gaussian", weighted_glm(gaussian("log"))),
  row("weighted_quasi", weighted_glm(quasi("log", "mu"))),
  row("weighted_quasi2", weighted_glm(quasi("log", "mu^2"))),
  row("weighted_nb1", fixef(glmmTMB(f, d, family = nbinom1, weights = w))$cond),
  row("weighted_nb2", coef(glm.nb(f, d, w, control = glm.control(epsilon = 1e-11, maxit = 200))))
))
fits[-1] <- signif(fits[-1], 7)
write.csv(fits, stdout(), row.names = FALSE, quote = FALSE)
