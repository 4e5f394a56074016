# Writes empty_intersection.json. Run from the project root:
#   Rscript tests/reference/empty_intersection.R
library(car)
library(jsonlite)

klem <- read.csv("src/finitesample/datasets/data/klem.csv")
fits <- list(
  K = lm(I(QK / QY) ~ sqrt(PL / PK), klem),
  L = lm(I(QL / QY) ~ sqrt(PK / PL), klem)
)

# The level at which confint's two intervals for the slope just touch.
gap <- function(alpha) {
  confint(fits$L, 2, 1 - alpha / 2)[1] - confint(fits$K, 2, 1 - alpha / 2)[2]
}
slopes <- uniroot(gap, c(1e-8, 0.5), tol = 1e-15)$root

# Two ellipses touch at a weighted mean of their centres: the one at which the F
# statistics are equal, since both have the same degrees of freedom.
f_statistics <- function(weight) {
  first <- weight * solve(vcov(fits$K))
  second <- (1 - weight) * solve(vcov(fits$L))
  point <- solve(first + second, first %*% coef(fits$K) + second %*% coef(fits$L))
  sapply(fits, function(fit) linearHypothesis(fit, diag(2), c(point))$F[2])
}
weight <- uniroot(function(w) diff(f_statistics(w)), c(1e-4, 1 - 1e-4), tol = 1e-15)$root
both <- 2 * pf(f_statistics(weight)[[1]], 2, 23, lower.tail = FALSE)

pvalues <- c(0.004, 0.03, 0.2, 0.51, 0.9)
write_json(
  list(
    equations = lapply(fits, function(fit) list(
      value = unname(coef(fit)),
      cov = unname(vcov(fit)),
      slope_interval = c(confint(fit, 2, 0.975))
    )),
    pvalue = list(slopes = slopes, both = both),
    bonferroni = list(given = pvalues, adjusted = p.adjust(pvalues, "bonferroni"))
  ),
  "tests/reference/empty_intersection.json",
  digits = I(12), auto_unbox = TRUE, pretty = TRUE
)
