"""Exact finite-sample tests for systems of regressions.

The companion of the book *Exact Inference in Regression Systems*. The names listed
here are the public interface; the subpackages may be rearranged. The book's API page
gives an order in which to read them, under "Reading the source".
"""

from finitesample import _old_pickles, datasets
from finitesample.inference.coefficients import coefficient_pvalues, coefficient_test
from finitesample.inference.confidence_sets import confidence_set, confidence_table
from finitesample.inference.empty_intersection import (
    empty_intersection_test,
    pooled_interval,
)
from finitesample.inference.estimate import Estimate
from finitesample.inference.grs import grs_test
from finitesample.inference.harvey_phillips import harvey_phillips_test
from finitesample.inference.independence import (
    independence_pvalues,
    independence_table,
    independence_test,
)
from finitesample.inference.induced import induced_test
from finitesample.inference.overviews import regression_table, sensitivity
from finitesample.inference.own_statistic import mc_test, mmc_test
from finitesample.inference.residual_checks import check_assumptions
from finitesample.inference.restrictions.calls import (
    restriction_pvalues,
    restriction_test,
)
from finitesample.inference.robust_wald import robust_wald_pvalues, robust_wald_test
from finitesample.inference.sample_split import (
    sample_split_pvalues,
    sample_split_set,
    sample_split_test,
)
from finitesample.inference.serial.godfrey import godfrey_pvalues, godfrey_test
from finitesample.inference.serial.lag_set import lag_coefficient_set
from finitesample.inference.sign_flip import sign_flip_test
from finitesample.inference.uniform import uniform_linear_pvalues, uniform_linear_test
from finitesample.inference.zero_beta import zero_beta_pvalues, zero_beta_test
from finitesample.model.fit import Fit
from finitesample.model.system import System, regression
from finitesample.replication import rivals
from finitesample.replication.comparison import compare
from finitesample.reporting.confidence_set import ConfidenceSet
from finitesample.reporting.figures import plot_rates, use_style
from finitesample.reporting.result import Result
from finitesample.reporting.slider import slider
from finitesample.reporting.tables import show
from finitesample.simulation.errors import (
    autoregressive,
    moving_average,
    multivariate_t,
)
from finitesample.simulation.pvalues import mc_pvalue
from finitesample.simulation.studies import rejection_rates

__version__ = "0.1.0"
_old_pickles.restore()

__all__ = [
    "ConfidenceSet",
    "Estimate",
    "Fit",
    "Result",
    "System",
    "autoregressive",
    "check_assumptions",
    "coefficient_pvalues",
    "coefficient_test",
    "compare",
    "confidence_set",
    "confidence_table",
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
    "lag_coefficient_set",
    "mc_pvalue",
    "mc_test",
    "mmc_test",
    "moving_average",
    "multivariate_t",
    "plot_rates",
    "pooled_interval",
    "regression",
    "regression_table",
    "rejection_rates",
    "restriction_pvalues",
    "restriction_test",
    "rivals",
    "robust_wald_pvalues",
    "robust_wald_test",
    "sample_split_pvalues",
    "sample_split_set",
    "sample_split_test",
    "sensitivity",
    "show",
    "sign_flip_test",
    "slider",
    "uniform_linear_pvalues",
    "uniform_linear_test",
    "use_style",
    "zero_beta_pvalues",
    "zero_beta_test",
]
