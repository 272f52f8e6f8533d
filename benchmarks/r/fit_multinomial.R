# Reference modes of the multinomial model of egg stage by age, with nnet.
# Usage: Rscript fit_multinomial.R > modes.csv
# The eggs are made up by formula, as in tests/eggs/test_stage_ages.py.
library(nnet)
centre <- c(3, 6, 10, 13, 17, 20, 24, 27, 30, 33)
d <- expand.grid(hour = 0:47 / 2, stage = 1:10)
d$age <- centre[d$stage] + (d$hour - centre[d$stage] + 12) %% 24 - 12
d$eggs <- round((60 - 4 * d$stage) * exp(-((d$age - centre[d$stage]) / 2.5)^2 / 2))
fit <- multinom(factor(stage) ~ age, d[d$eggs > 0, ], eggs,
                maxit = 5000, reltol = 1e-14, trace = FALSE)
grid <- seq(0, 48, 0.01)
peak <- apply(predict(fit, data.frame(age = grid), "probs"), 2, which.max)
write.csv(data.frame(stage = 2:9, mode_h = grid[peak[2:9]]), stdout(), row.names = FALSE, quote = FALSE)
