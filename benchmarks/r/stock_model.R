# Fit stock_model.cpp with TMB. Prints estimates, standard errors and times as CSV.
# Usage: Rscript stock_model.R FOLDER
# FOLDER holds stock_model.cpp, years.csv, ages.csv and settings.csv, from benchmarks/stock_model.py.
suppressPackageStartupMessages(library(TMB))
setwd(commandArgs(trailingOnly = TRUE)[1])
years <- read.csv("years.csv")
ages <- read.csv("ages.csv")
settings <- read.csv("settings.csv")
seconds <- function(job) system.time(job)[["elapsed"]]

compile_s <- seconds(system2(
  file.path(R.home("bin"), "Rscript"), c("-e", shQuote("TMB::compile('stock_model.cpp')")),
  stdout = "compile.log", stderr = "compile.log"
))
dyn.load(dynlib("stock_model"))

data <- c(as.list(ages), as.list(years[c("catch_t", "survey_t", "survey_cv", "event")]), list(
  age_counts = as.matrix(years[grep("^age_", names(years))]), age_weight = settings$age_weight
))
start <- list(
  log_recruits = settings$log_recruits, log_sd = settings$log_sd, log_m = settings$log_m,
  log_extra = rep(settings$log_extra, max(years$event) + 1), deviation = rep(0, nrow(years))
)

# A new object each time, as an old one would start from its last optimum.
fit_once <- function() {
  tape_s <- seconds(model <- MakeADFun(data, start, random = "deviation", silent = TRUE))
  fit_s <- seconds({
    best <- nlminb(model$par, model$fn, model$gr)
    report <- sdreport(model)
  })
  stopifnot(best$convergence == 0, report$pdHess)
  list(tape_s = tape_s, fit_s = fit_s, report = report, objective = best$objective)
}
fits <- replicate(5, fit_once(), simplify = FALSE)
middle <- function(name) median(sapply(fits, `[[`, name))

report <- fits[[1]]$report
write.csv(rbind(
  data.frame(name = names(report$value), value = unname(report$value), se = report$sd),
  data.frame(
    name = c("objective", "compile_s", "tape_s", "fit_s"),
    value = c(fits[[1]]$objective, compile_s, middle("tape_s"), middle("fit_s")), se = 0
  )
), row.names = FALSE)
