"""Second answers to every task that draws random numbers.

They draw in another order, one sample at a time, or by another route. Each is pasted
into a student's copy in place of the model answer, and may call the others there.
"""
# ruff: noqa: F821


def break_test(y, trim, law, draws, rng):
    w = law.ppf(rng.random((len(y), draws))).T
    return fs.mc_pvalue(break_ratios(y, trim).max(), break_ratios(w, trim).max(axis=1))


def break_study(n, trim, shift, replications, rng):
    def experiment(rng, size):
        w = rng.normal(size=(20, size, n))
        w[0, :, n // 2 :] += shift
        largest = break_ratios(w.reshape(-1, n), trim).max(axis=1).reshape(20, size)
        naive = stats.f.sf(largest[0] ** 2, 1, n - 2)
        return {
            "naive": naive,
            "bonferroni": (naive * len(range(trim, n - trim + 1))).clip(max=1),
            "monte_carlo": (largest >= largest[0]).mean(axis=0),
        }

    return dict(fs.rejection_rates(experiment, replications=replications, rng=rng).rate)


def dependence_test(y, xs, draws, rng):
    def pvalue(name):
        w = np.stack([rng.normal(0, 7, y.shape) for _ in range(draws)])
        r = residual_correlations(np.concatenate([y[None], w]), xs)
        values = dependence_statistics(r, len(y))[name]
        return np.mean(values >= values[0])

    return {"average": pvalue("average"), "lm": pvalue("lm")}


def dependence_study(xs, loadings, replications, rng):
    n, p = len(xs[0]), len(xs)
    root = np.linalg.cholesky(np.eye(p) + np.outer(loadings, loadings))
    w = rng.normal(size=(20, replications, n, p))
    w[0] = w[0] @ root.T
    found = dependence_statistics(residual_correlations(w.reshape(-1, n, p), xs), n)
    found = {name: values.reshape(20, -1) for name, values in found.items()}
    rates = {name: np.mean(values.argmax(0) == 0) for name, values in found.items()}
    critical = stats.chi2.isf(0.05, p * (p - 1) // 2)
    return rates | {"lm_chi2": np.mean(found["lm"][0] > critical)}


def bound_pvalue(observed, n, k, r, p, draws, rng):
    ratios = [
        rng.chisquare(r, draws) / rng.chisquare(n - k - j, draws) for j in range(p)
    ]
    return (1 + np.sum(n * np.log1p(ratios).sum(axis=0) >= observed)) / (draws + 1)


def rank_study(n, strengths, replications, rng):
    k = len(strengths)
    y = rng.normal(size=(k, n, replications)).T.copy()
    y[:, range(k), range(k)] += strengths
    lr = n * np.log(1 + roots(y, np.eye(n, k), np.eye(k))[:, 1:]).sum(axis=1)
    bound = [bound_pvalue(value, n, k, k, k, 99, rng) <= 0.05 for value in lr]
    chi2 = lr > stats.chi2.isf(0.05, (k - 1) ** 2)
    return pd.Series({"chi2": chi2.mean(), "bound": np.mean(bound)})


def equal_slopes(firms, regressor, alpha, draws, rng):
    data = fs.datasets.grunfeld().set_index("firm").loc[firms[::-1]]
    formula = "invest ~ capital + value"
    system = fs.System.from_panel(formula, data, entity="firm", time="year")
    pairs = [f"`{firms[0]}`.{regressor} = `{firm}`.{regressor}" for firm in firms[1:]]
    seed = int(rng.integers(10**9))
    result = fs.restriction_test(system, ", ".join(pairs), draws=draws, rng=seed)
    p = result.pvalues
    verdicts = ["do not reject", "search", "reject"]
    verdict = verdicts[int(p["lmc"] <= alpha) + int(p["bmc"] <= alpha)]
    return {"statistic": result.statistic, "verdict": verdict, **p}


def variance_study(n, order, scale, replications, rng):
    apart = abs(np.subtract.outer(range(n), range(n)))
    root = np.linalg.cholesky(np.maximum(order + 1 - apart, 0))
    after = rng.normal(size=(replications, n)) @ root.T
    before = rng.normal(0, scale, (replications, n)) @ root.T
    tail = stats.f.sf(after.var(axis=1) / before.var(axis=1), n - 1, n - 1)
    return {
        "usual": np.mean(2 * np.minimum(tail, 1 - tail) < 0.05),
        "split": np.mean(variance_gap(before, after, order, 0.05) > 1),
    }


def cluster_test(y, x, column, groups, draws, rng):
    def simulate(rng, size):
        w = stats.norm.rvs(size=(*y.shape[::-1], size), random_state=rng)
        return cluster_wald(w.T, x, column, groups)

    observed = cluster_wald(y, x, column, groups)
    return fs.mc_test(observed, simulate, draws=draws, rng=rng).pvalue


def cluster_study(clusters, p, rho, replications, rng):
    n = 4 * clusters
    x, groups = np.vander(np.arange(float(n)), 2), np.repeat(range(clusters), 4)
    root = np.linalg.cholesky(rho * (groups[:, None] == groups) + (1 - rho) * np.eye(n))
    draws = [
        cluster_wald(rng.normal(size=(replications, n, p)), x, 0, groups)
        for _ in range(19)
    ]
    observed = cluster_wald(root @ rng.normal(size=(replications, n, p)), x, 0, groups)
    return {
        "chi2": np.mean(observed > stats.chi2.isf(0.05, p)),
        "monte_carlo": np.mean(observed > np.max(draws, axis=0)),
    }


def local_test(series, lags, draws, rng):
    phi, beta = np.polyfit(series[:-1], series[1:], 1)
    sigma = np.std(series[1:] - beta - phi * series[:-1], ddof=2)
    periods = [np.full(draws, series[0])]
    for _ in series[1:]:
        periods.append(rng.normal(beta + phi * periods[-1], sigma))
    values = lm_at_lags(np.vstack([series, np.transpose(periods)]), lags)
    return np.mean(values >= values[0])


def lag_study(n, true_lag, psi, replications, rng):
    shocks = [rng.normal(size=n + true_lag)[::-1] for _ in range(replications)]
    weights = np.r_[1, np.zeros(true_lag - 1), psi]
    errors = np.array([np.convolve(row, weights, "valid") for row in shocks])
    series = rebuild(0, 0, 0.5, errors)
    return {
        name: np.mean(lm_at_lags(series, lags) >= stats.chi2.isf(0.05, len(lags)))
        for name, lags in [("all", [1, 2, 3, 4]), ("first", [1]), ("fourth", [4])]
    }
