"""Exact finite-sample tests for systems of regressions.

The companion of the book *Exact Inference in Regression Systems*. The names listed
here are the public interface; the subpackages may be rearranged. The book's API page
gives an order in which to read them, under "Reading the source".
"""

from finitesample import datasets
from finitesample.inference import rivals
from finitesample.inference.coefficients.portfolios import grs_test
from finitesample.inference.coefficients.restriction_studies import restriction_pvalues
from finitesample.inference.coefficients.restrictions import restriction_test
from finitesample.inference.coefficients.uniform_linear import (
    uniform_linear_pvalues,
    uniform_linear_test,
)
from finitesample.inference.coefficients.zero_beta import (
    zero_beta_pvalues,
    zero_beta_test,
)
from finitesample.inference.independence.harvey_phillips import harvey_phillips_test
from finitesample.inference.independence.independence import (
    independence_pvalues,
    independence_table,
    independence_test,
)
from finitesample.inference.induced.empty_intersection import (
    empty_intersection_test,
    pooled_interval,
)
from finitesample.inference.induced.estimate import Estimate
from finitesample.inference.induced.induced import induced_test
from finitesample.inference.induced.sample_split import (
    sample_split_pvalues,
    sample_split_test,
)
from finitesample.inference.monte_carlo import mc_test, mmc_test
from finitesample.inference.robust_wald.robust_wald import (
    robust_wald_pvalues,
    robust_wald_test,
)
from finitesample.inference.serial.godfrey import godfrey_test
from finitesample.inference.serial.godfrey_studies import godfrey_pvalues
from finitesample.model.fit import Fit
from finitesample.model.system import System
from finitesample.reporting.figures import plot_rates, use_style
from finitesample.reporting.replication import compare
from finitesample.reporting.result import Result
from finitesample.reporting.tables import show
from finitesample.simulation.errors import autoregressive, multivariate_t
from finitesample.simulation.pvalues import mc_pvalue
from finitesample.simulation.studies import rejection_rates

__version__ = "0.1.0"

__all__ = [
    "Estimate",
    "Fit",
    "Result",
    "System",
    "autoregressive",
    "compare",
    "datasets",
    "empty_intersection_test",
    "godfrey_pvalues",
    "godfrey_test",
    "grs_test",
    "harvey_phillips_test",
    "independence_pvalues",
    "independence_table",
    "independence_test",
    "induced_test",
    "mc_pvalue",
    "mc_test",
    "mmc_test",
    "multivariate_t",
    "plot_rates",
    "pooled_interval",
    "rejection_rates",
    "restriction_pvalues",
    "restriction_test",
    "rivals",
    "robust_wald_pvalues",
    "robust_wald_test",
    "sample_split_pvalues",
    "sample_split_test",
    "show",
    "uniform_linear_pvalues",
    "uniform_linear_test",
    "use_style",
    "zero_beta_pvalues",
    "zero_beta_test",
]
