# Writes uniform_linear.json. Run from the project root: Rscript tests/reference/uniform_linear.R
library(car)

klem <- read.csv("src/finitesample/datasets/data/klem.csv")
demands <- lm(log(cbind(QK, QL, QE, QM) / QY) ~ log(PK) + log(PL) + log(PE) + log(PM), klem)

criteria <- function(model, R, C = diag(ncol(coef(model))), D = matrix(0, nrow(R), ncol(C))) {
  colnames(C) <- seq_len(ncol(C))
  test <- linearHypothesis(model, R, rhs = D, P = C)
  roots <- Re(eigen(solve(test$SSPE, test$SSPH))$values)
  of <- function(criterion) criterion(roots, test$df, test$df.residual)
  wilks <- of(stats:::Wilks)
  list(
    R = R, C = C, D = D,
    wilks_lambda = wilks[1], f_statistic = wilks[2], f_df = wilks[3:4],
    f_pvalue = pf(wilks[2], wilks[3], wilks[4], lower.tail = FALSE),
    lawley_hotelling = of(stats:::HL)[1], pillai = of(stats:::Pillai)[1],
    roy = of(stats:::Roy)[1]
  )
}

contrasts <- cbind(c(1, -1, 0, 0), c(0, 1, -1, 0), c(0, 0, 2, 1))
cases <- list(
  homogeneity = criteria(demands, rbind(c(0, 1, 1, 1, 1))),
  two_prices = criteria(demands, diag(5)[4:5, ]),
  all_prices = criteria(demands, diag(5)[2:5, ]),
  contrasts = criteria(demands, diag(5)[2:5, ], contrasts, matrix(1:12 / 20, 4)),
  one_contrast = criteria(demands, diag(5)[3:4, ], contrasts[, 1, drop = FALSE], cbind(c(0.3, -0.2)))
)

deciles <- read.csv("src/finitesample/datasets/data/size_deciles_french.csv")
deciles <- subset(deciles, month >= "1965-01" & month <= "1994-12")
raw <- as.matrix(deciles[paste0("d", 1:10)])
market <- deciles$mkt_rf + deciles$rf
grs <- criteria(lm(raw - deciles$rf ~ deciles$mkt_rf), rbind(c(1, 0)))

# The zero-beta LR by a numerical search over the rate, with one factor and with two.
zero_beta <- function(returns, factors) {
  log_det <- function(model) determinant(crossprod(resid(model)))$modulus[1]
  lr <- function(rate) {
    nrow(returns) * (log_det(lm(returns - rate ~ 0 + I(factors - rate))) - log_det(lm(returns ~ factors)))
  }
  best <- optimize(lr, c(-3, 3), tol = 1e-9)
  list(lr = best$objective, rate = best$minimum)
}

jsonlite::write_json(
  list(
    program = paste("R", getRversion(), "with car", packageVersion("car")),
    klem = cases,
    grs = grs[c("f_statistic", "f_df", "f_pvalue")],
    zero_beta = zero_beta(raw, market),
    zero_beta_two_factors = zero_beta(raw[, 2:10], cbind(market, raw[, 1]))
  ),
  "tests/reference/uniform_linear.json",
  digits = 12, auto_unbox = TRUE, pretty = TRUE
)
