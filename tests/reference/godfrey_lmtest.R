# Tests for serial correlation from R's lmtest, on the US quarterly series.
# From the project's root: Rscript tests/reference/godfrey_lmtest.R
suppressMessages(library(lmtest))
macro <- read.csv("src/finitesample/datasets/data/us_macro.csv")
macro$constant <- 1

case <- function(y, x, y_lags, order) {
  shifted <- embed(macro[[y]], y_lags + 1)
  response <- shifted[, 1]
  z <- cbind(as.matrix(tail(macro[x], length(response))), shifted[, -1])
  fit <- lm(response ~ z - 1)
  chi <- bgtest(fit, order = order)
  f <- bgtest(fit, order = order, type = "F")
  out <- list(
    y = y, x = I(x), y_lags = y_lags, order = order, nobs = nobs(fit),
    lm = c(chi$statistic, chi$p.value), f = c(f$statistic, f$p.value)
  )
  # Box.test centres the residuals, which changes nothing if there is a constant.
  if ("constant" %in% x) {
    box <- Box.test(resid(fit), lag = order)
    out$box_pierce <- c(box$statistic, box$p.value)
  }
  out
}

cases <- list(
  case("infl", c("constant", "unemp"), 0, 1),
  case("infl", c("constant", "unemp"), 0, 4),
  case("infl", c("constant", "unemp"), 1, 1),
  case("unemp", "constant", 2, 4),
  case("tbilrate", c("constant", "infl", "unemp"), 4, 8),
  case("tbilrate", "infl", 1, 2)
)
jsonlite::write_json(
  list(version = as.character(packageVersion("lmtest")), cases = cases),
  "tests/reference/godfrey_lmtest.json",
  auto_unbox = TRUE, digits = NA, pretty = TRUE
)
