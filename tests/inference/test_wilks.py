import numpy as np
import pytest
from scipy import integrate, stats

from finitesample.inference.wilks import wilks_sf


@pytest.mark.parametrize(
    "size", [(25, 13, 12, 4), (25, 12, 12, 13), (9, 4, 3, 3), (30, 2, 2, 7)]
)
def test_tail_is_that_of_a_product_of_betas(size):
    n, k, r, c = size
    first = (n - k - c + np.arange(1, c + 1)) / 2
    betas = np.random.default_rng(0).beta(first, r / 2, (50_000, c))
    shares = np.array([0.99, 0.5, 0.05, 0.01])
    quantiles = np.quantile(-n * np.log(betas).sum(axis=1), 1 - shares)
    error = np.sqrt(shares * (1 - shares) / 50_000)
    assert (abs(wilks_sf(quantiles, *size) - shares) < 4 * error).all()


@pytest.mark.parametrize("lr", [0.5, 12.0, 40.0, 400.0])
def test_three_betas_agree_with_quadrature_far_into_the_tail(lr):
    # Two of the betas have an exact F law, which leaves one integral.
    n, k, r = 20, 5, 3
    third = stats.beta((n - k - 2) / 2, r / 2)

    def integrand(x):
        return third.pdf(np.exp(-x)) * np.exp(-x) * wilks_sf(lr - n * x, n, k, r, 2)

    inner = integrate.quad(integrand, 0, lr / n, epsabs=0, epsrel=1e-9)[0]
    expected = inner + third.cdf(np.exp(-lr / n))
    assert wilks_sf(lr, n, k, r, 3) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("size", [(25, 13, 12, 4), (25, 3, 1, 4)])
def test_tail_falls_from_one_to_zero(size):
    tail = wilks_sf(np.r_[-1e-15, 0, np.geomspace(1e-9, 1e9, 200), np.inf], *size)
    assert tail[0] == tail[1] == 1 and tail[-1] == 0
    assert (np.diff(tail) <= 0).all()


def test_a_long_sample_gives_the_chi_square_law():
    assert wilks_sf(20.0, 10**6, 5, 3, 4) == pytest.approx(stats.chi2.sf(20, 12), 1e-4)
