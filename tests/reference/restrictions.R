# Writes restrictions.json. Run from the project root: Rscript tests/reference/restrictions.R
suppressMessages({
  library(systemfit)
  library(car)
  library(lmtest)
})

d <- read.csv("src/finitesample/datasets/data/klem.csv")
inputs <- c("K", "L", "E", "M")
formulas <- list()
for (i in inputs) {
  d[[paste0("y", i)]] <- d[[paste0("Q", i)]] / d$QY
  for (j in inputs) d[[paste0(i, j)]] <- sqrt(d[[paste0("P", j)]] / d[[paste0("P", i)]])
  formulas[[i]] <- reformulate(paste0(i, inputs), paste0("y", i), intercept = FALSE)
}
restrictions <- c("E_EM - M_ME = 0", "K_KM - M_MK = 0", "L_LK + 2 * L_LE = 0.4")

fit <- function(method, steps, restricted) {
  systemfit(
    formulas, method, data = d, restrict.matrix = if (restricted) restrictions,
    methodResidCov = "noDfCor", residCovRestricted = FALSE, maxiter = steps, tol = 1e-12
  )
}
describe <- function(f) {
  list(params = unname(coef(f)), std_errors = unname(sqrt(diag(vcov(f)))))
}
wald <- function(f) {
  list(
    textbook = linearHypothesis(f, restrictions, test = "Chisq")$Chisq[2],
    theil_f = linearHypothesis(f, restrictions, test = "FT")$F[2],
    theil_pvalue = linearHypothesis(f, restrictions, test = "FT")$`Pr(>F)`[2]
  )
}
ml <- fit("SUR", 5000, FALSE)
ratio <- deltaMethod(coef(ml), "L_LK / L_LE - 0.5", vcov(ml))

jsonlite::write_json(
  list(
    ols = list(params = unname(coef(fit("OLS", 1, TRUE)))),
    fgls = describe(fit("SUR", 1, TRUE)),
    fgls_3 = describe(fit("SUR", 3, TRUE)),
    ml = describe(fit("SUR", 5000, TRUE)),
    lr = lrtest(fit("SUR", 5000, TRUE), ml)$Chisq[2],
    wald_gls = wald(fit("SUR", 1, FALSE)),
    wald_ml = wald(ml),
    wald_of_ratio = (ratio$Estimate / ratio$SE)^2
  ),
  "tests/reference/restrictions.json",
  digits = 12, auto_unbox = TRUE, pretty = TRUE
)
