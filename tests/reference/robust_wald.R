# Wald statistics from R's sandwich. Run from the project root:
#   Rscript tests/reference/robust_wald.R
library(sandwich)

read <- function(name) read.csv(file.path("src/finitesample/datasets/data", name))

statistics <- function(fit, regressor) {
  b <- coef(fit)[regressor, ]
  wald <- function(v) {
    rows <- paste0(names(b), ":", regressor)
    drop(b %*% solve(v[rows, rows], b))
  }
  newey_west <- function(lag) NeweyWest(fit, lag = lag, prewhite = FALSE)
  list(
    classical = wald(vcov(fit)), hc = wald(vcovHC(fit, type = "HC0")),
    hac1 = wald(newey_west(1)), hac4 = wald(newey_west(4))
  )
}

deciles <- subset(read("size_deciles_french.csv"), month >= "1965-01" & month <= "1994-12")
excess <- as.matrix(deciles[paste0("d", 1:10)]) - deciles$rf

klem <- read("klem.csv")
costs <- with(klem, cbind(K = PK * QK, L = PL * QL, E = PE * QE, M = PM * QM))
shares <- (costs / rowSums(costs))[, -1]

jsonlite::write_json(
  list(
    sandwich = as.character(packageVersion("sandwich")),
    deciles = statistics(lm(excess ~ mkt_rf, deciles), "(Intercept)"),
    klem_without_K = statistics(
      lm(shares ~ log(PK / PM) + log(PL / PM) + log(PE / PM) + year, klem), "year"
    )
  ),
  "tests/reference/robust_wald.json",
  auto_unbox = TRUE, digits = 12, pretty = TRUE
)
