# Wald statistics from R's sandwich, in one equation and across two. Run from the project root:
#   Rscript tests/reference/coefficients_sandwich.R
library(sandwich)

macro <- tail(read.csv("src/finitesample/datasets/data/us_macro.csv"), 60)

# The statistic for R b = d, with HC3 and with a bandwidth of 11.
wald <- function(fit, R, d) {
  gap <- R %*% as.vector(coef(fit)) - d
  form <- function(v) drop(t(gap) %*% solve(R %*% v %*% t(R), gap))
  list(
    hc3 = form(vcovHC(fit, type = "HC3")),
    hac = form(NeweyWest(fit, lag = 10, prewhite = FALSE))
  )
}

one <- lm(infl ~ unemp + tbilrate, macro)
two <- lm(cbind(infl, tbilrate) ~ unemp + year, macro)
jsonlite::write_json(
  list(
    sandwich = as.character(packageVersion("sandwich")),
    one = wald(one, rbind(c(0, 1, 0), c(0, 0, 1)), c(0, 0.2)),
    every = wald(two, rbind(c(0, 1, 0, 0, 0, 0), c(0, 0, 0, 0, 1, 0)), c(0, 0)),
    across = wald(two, rbind(c(0, 1, 0, 0, 0, -1), c(0, 0, 1, 0, 2, 0)), c(0, -2))
  ),
  "tests/reference/coefficients_sandwich.json",
  auto_unbox = TRUE, digits = 12, pretty = TRUE
)
