# Writes sur_systemfit.json. Run from the project's root: Rscript tests/reference/sur_systemfit.R
suppressMessages(library(systemfit))

long <- read.csv("src/finitesample/datasets/data/grunfeld.csv")
firms <- c("General Motors", "Chrysler", "General Electric", "Westinghouse", "US Steel")
wide <- do.call(cbind, lapply(seq_along(firms), function(i) {
  rows <- long[long$firm == firms[i], c("invest", "value", "capital")]
  setNames(rows, paste0(names(rows), i))
}))
equations <- lapply(seq_along(firms), function(i) {
  as.formula(sprintf("invest%d ~ value%d + capital%d", i, i, i))
})

fit <- function(method, steps) {
  systemfit(equations, method, data = wide, methodResidCov = "noDfCor",
            maxiter = steps, tol = 1e-12)
}
describe <- function(model) {
  list(params = unname(coef(model)), cov = unname(vcov(model)),
       sigma = unname(model$residCov), loglik = as.numeric(logLik(model)))
}

# Harvey-Phillips: base R's F test for adding the other equations' residuals.
ols <- fit("OLS", 1)
harvey_phillips <- sapply(seq_along(firms), function(i) {
  others <- as.matrix(residuals(ols)[, -i])
  short <- lm(equations[[i]], wide)
  test <- anova(short, lm(update(equations[[i]], . ~ . + others), cbind(wide, others = I(others))))
  c(test$F[2], test$`Pr(>F)`[2])
})

jsonlite::write_json(
  list(version = as.character(packageVersion("systemfit")), ols = describe(ols),
       one_step = describe(fit("SUR", 1)), three_steps = describe(fit("SUR", 3)),
       ml = describe(fit("SUR", 1000)), harvey_phillips = harvey_phillips),
  "tests/reference/sur_systemfit.json", digits = NA, auto_unbox = TRUE
)
