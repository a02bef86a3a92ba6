# Seconds per simulated 300-subject trial, sigmoid Emax fit included, in DoseFinding's planMod.
# Its default bounds make it faster than our wide ones would, so they are the harder yardstick.
suppressMessages(library(DoseFinding))
doses <- seq(0, 100, by = 20)
truth <- Mods(sigEmax = c(70, 1), doses = doses, maxEff = 16.8 * 100 / 170)
trials <- 2000
run <- function() planMod("sigEmax", truth, n = 50, sigma = 10, doses = doses, asyApprox = FALSE,
                          simulation = TRUE, nSim = trials, showSimProgress = FALSE)
cat("\n", median(replicate(3, system.time(suppressWarnings(run()))[["elapsed"]])) / trials)
