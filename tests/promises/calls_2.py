"""What a user of the second release could add to the calls in calls.py.

reference/store.py ran these on that release, so none may be edited either.
"""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import statsmodels.api as sm
import statsmodels.formula.api as smf
from linearmodels.system import SUR
from promises import calls
from promises.calls import (
    BATCH,
    DATA,
    EQUAL,
    LAWS,
    OWN_X,
    PANEL,
    ROWS,
    SEEDED,
    X,
    Y,
    common,
    lagged,
    noise,
    on,
    pair,
    sur,
    used,
)

import finitesample as fs

UNDATED = DATA[list("abcuvw")]
SHUFFLED = np.argsort(noise(5, ROWS))
MONTHS = pd.date_range("2001-01-01", periods=ROWS, freq="MS")
QUARTERS = pd.period_range("2001Q1", periods=ROWS, freq="Q")
STATIC, DYNAMIC = ["a ~ u", "b ~ u"], ["a ~ lag(u)", "b ~ lag(u)"]
# Here the coefficient of u is well away from zero, and that of v is not.
STRONG = DATA.assign(a=DATA.a + 2 * DATA.u, b=DATA.b + 1.5 * DATA.u)
GROUPED = DATA.assign(
    region=["north", "south", "west"] * 8,
    cohort=[1, 2, 3, 4] * 6,
    size=np.exp(DATA.w),
    flag=DATA.v > 0,
)
WALK = DATA.a.cumsum()


def formulas(texts, data, **options):
    return fs.System.from_formulas(texts, data, missing="drop", **options)


def shuffled(data):
    return data.iloc[SHUFFLED].reset_index(drop=True)


def newest_first(data):
    return data[::-1].reset_index(drop=True)


def datings():
    """Each way to date the rows: a table, and the options that it needs."""
    by_quarter = UNDATED.assign(year=QUARTERS.year, quarter=QUARTERS.quarter)
    by_month = UNDATED.assign(year=MONTHS.year, month=MONTHS.month)
    renamed = by_quarter.rename(columns={"year": "fy", "quarter": "q"})
    weekdays = pd.bdate_range("2001-03-01", periods=ROWS)
    tables = {
        "undated": UNDATED,
        "date_index": UNDATED.set_axis(MONTHS).iloc[SHUFFLED],
        "period_index": UNDATED.set_axis(QUARTERS)[::-1],
        "year_index": DATA.set_index("year")[::-1],
        "trading_days": UNDATED.set_axis(weekdays)[::-1],
        "date_column": shuffled(UNDATED.assign(date=MONTHS)),
        "text_dates": newest_first(UNDATED.assign(date=MONTHS.strftime("%Y-%m-%d"))),
        "year_column": newest_first(DATA),
        "year_and_quarter": newest_first(by_quarter),
        "year_and_month": shuffled(by_month),
        "skipped_year": DATA.drop(index=9).reset_index(drop=True),
        "missing_value": DATA.assign(u=DATA.u.mask(DATA.index == 9)),
        "missing_start": newest_first(DATA.assign(u=DATA.u.mask(DATA.index < 2))),
    }
    return {name: (table, {}) for name, table in tables.items()} | {
        "named": (shuffled(UNDATED.assign(when=range(ROWS))), {"time": "when"}),
        "named_pair": (shuffled(renamed), {"time": ["fy", "q"]}),
    }


def systems():
    """Functions that build a System, by name. Those "_lags" have a lag in a formula."""
    found = {}
    for name, (table, options) in datings().items():
        found[name] = partial(formulas, STATIC, table, **options)
        found[f"{name}_lags"] = partial(formulas, DYNAMIC, table, **options)
    holed = DATA.assign(u=DATA.u.mask(DATA.index == 0)).set_index("year")
    return found | {
        "panel_lags": lambda: fs.System.from_panel(
            "y ~ lag(x)", PANEL[::-1], entity="firm", time="year", missing="drop"
        ),
        "pooled_panel": partial(formulas, "y ~ x + firm", PANEL),
        "lag_of_y": partial(formulas, ["a ~ lag(a)", "b ~ lag(a)"], newest_first(DATA)),
        "hidden_lag_of_y": lagged,
        "plain_arrays": lambda: fs.System(Y.to_numpy(), OWN_X),
        "statsmodels": lambda: fs.System.from_model(
            [smf.ols(text, holed).fit() for text in STATIC]
        ),
        "linearmodels": lambda: fs.System.from_model(
            SUR.from_formula({"a": "a ~ 1 + u", "b": "b ~ 1 + u"}, holed[1:][::-1])
        ),
        "polars": lambda: formulas(STATIC, polars_table()),
    }


def polars_table():
    columns = {name: UNDATED[name].to_numpy() for name in UNDATED}
    return pl.DataFrame(columns | {"date": list(MONTHS.date)}).reverse()


def first_equation(test, system, **options):
    """A test of one series, on the tables that a System gives back."""
    name = system.equations[0]
    return test(system.y[name], system.x[name], **options)


def assumptions(system, **options):
    """Rows may be added, below the four that were released."""
    return fs.check_assumptions(system, **options).head(4)


# Each of these depends on the order of the rows, or on which of them were kept.
DATED_USES = {
    "table": fs.confidence_table,
    "hac": calls.SYSTEM_USES["hac"],
    "godfrey": partial(first_equation, fs.godfrey_test, order=1, **SEEDED),
    "assumptions": partial(assumptions, draws=99, rng=7),
}
SYSTEM_USES = (
    calls.SYSTEM_USES
    | DATED_USES
    | {"sign_flip": partial(fs.sign_flip_test, R=1, **SEEDED)}
)

FORMULAS = [
    "a - c ~ u",
    "I(a + c) ~ u - 1",
    "a ~ I(u - v) + I(u^2)",
    "a ~ sqrt(size) + np.log(size)",
    "a ~ log(size) + abs(u) + I(u > 0)",
    "a ~ lag(u, 4) + lag(v, -1)",
    "diff(a) ~ diff(u) + diff(v, 2)",
    "a ~ I(u.shift(2)) + I(v.diff()) + I(size.pct_change())",
    "a ~ I(u.rolling(3).mean()) + I(v.cumsum())",
    "a ~ lag(np.log(size)) + I(lag(u) > 0)",
    "a ~ region + flag",
    "a ~ C(cohort)",
    "a ~ C(region, contr.treatment('south'))",
    "a ~ u * region",
    "a ~ u:v + center(w) + scale(size)",
    "a ~ poly(u, 2)",
    "a ~ bs(u, df=4)",
]


def coefficients(build, *arguments, **options):
    return build(*arguments, **options).fit("ols").params


def input_calls():
    """Formulas, other libraries' tables and models, and the ways to date rows."""
    read, model = fs.System.from_formulas, fs.System.from_model
    own = {"a": "a ~ 1 + u", "b": "b ~ 1 + v"}
    columns = {name: UNDATED[name].to_numpy() for name in UNDATED}
    builders = {
        "dot": partial(read, "a ~ .", UNDATED),
        "polars_lags": lambda: formulas(DYNAMIC, polars_table()),
        "polars_lazy": lambda: read(STATIC, polars_table().lazy()),
        "polars_tables": lambda: fs.System(
            polars_table().select("a", "b"), polars_table().select("u", "v")
        ),
        "arrow": lambda: read(STATIC, arrow_table(columns)),
        "model_tables": lambda: model(sm.OLS(DATA.a, X)),
        "model_arrays": lambda: model(sm.OLS(DATA.a.to_numpy(), OWN_X[0]).fit()),
        "model_dict": lambda: model({k.upper(): smf.ols(own[k], DATA) for k in own}),
        "model_sur_fit": lambda: model(SUR.from_formula(own, DATA).fit()),
    }
    builders |= {text: partial(formulas, text, GROUPED) for text in FORMULAS}
    found = {f"read-{k}": partial(coefficients, f) for k, f in builders.items()}
    for name, build in systems().items():
        uses = ["table", "hac"] if name.endswith("_lags") else DATED_USES
        found |= {f"{name}_system-{use}": on(build, DATED_USES[use]) for use in uses}
    return found


def arrow_table(columns):
    # Imported here, since some pickles are stored where there is no pyarrow.
    import pyarrow

    return pyarrow.table(columns)


def strong():
    return fs.System.from_formulas("a ~ u + v", STRONG)


def strong_common():
    return fs.System(STRONG[["a", "b"]], X)


def strong_sur():
    return fs.System.from_formulas(["a ~ u + v", "b ~ u + w"], STRONG)


def grouped():
    return fs.System.from_formulas(["a ~ u + region", "b ~ u + region"], GROUPED)


def set_calls():
    """Confidence sets and tables that take ``draws``, ``rng`` and ``errors``."""
    one, same, own = (
        partial(on, build, fs.confidence_set)
        for build in (strong, strong_common, strong_sur)
    )
    some = {"gap": "a.u - b.u", "ratio": "a.v / a.u"}
    return {
        "set_t": one("u + 2*v"),
        "set_across": same("a.u - b.u"),
        "set_fieller": one("v / u"),
        "set_fieller_rays": one("u / v"),
        "set_fieller_line": one("Intercept / v"),
        "set_fieller_across": same("100 * (a.u / b.u - 1)", level=0.9),
        "set_box": own("a.u - b.w", level=0.9),
        "set_box_product": own("a.u * b.u", level=0.9),
        "set_box_ray": one("(u / v)^2"),
        "set_box_empty": one("log(-u)"),
        "set_lag_of_y": on(lagged, fs.confidence_set, "b.lag(a)"),
        "table": on(strong_sur, fs.confidence_table),
        "table_named": on(strong_common, fs.confidence_table, some, level=0.9),
        "table_roy": on(strong_common, fs.confidence_table, simultaneous=True),
        "table_roy_one": on(strong, fs.confidence_table, "u", simultaneous=True),
        "table_bonferroni": on(
            strong_sur,
            fs.confidence_table,
            ["a.u", "b.w"],
            level=0.9,
            simultaneous=True,
        ),
    }


def series_sets():
    split = partial(fs.sample_split_set, STRONG.a, X)
    seasonal = DATA.a + 5 * (-1) ** np.arange(ROWS)
    lag = partial(fs.lag_coefficient_set, **SEEDED)
    dated = DATA.set_index("year")[::-1]
    return {
        "split_set": partial(split, "u", order=1),
        "split_set_exact": partial(split, "u + v", order=0, level=0.9),
        "split_set_fieller": partial(split, "v / u", order=2),
        "split_set_rays": partial(split, "u / v", order=1),
        "split_set_line": partial(split, "one / v", order=1),
        "split_set_empty": partial(fs.sample_split_set, seasonal, X, "one", order=1),
        "split_set_dated": partial(
            fs.sample_split_set, dated.a[:-1], dated[list(X)][:-1], "u", order=2
        ),
        "lag_set": partial(lag, DATA.a, X),
        "lag_set_edge": partial(lag, WALK, DATA.one),
        "lag_set_bounds": partial(lag, WALK, X, level=0.8, bounds=(0, 1.2), draws=44),
        "lag_set_empty": partial(lag, DATA.a, X, bounds=(0.9, 1)),
        "lag_set_dated": partial(lag, dated.a, dated.one),
    }


def unlabelled(result):
    """Without the guarantee, which the release let depend on the seed."""
    names = ("statistic", "pvalue", "pvalues", "null_distribution")
    return {name: getattr(result, name) for name in names}


def detail(call, *keys):
    details = call().details
    return {key: details[key] for key in keys}


def slider():
    def draw(ax, slope):
        ax.plot([0, 1, 2], [0, slope, 2 * slope])

    forms, _ = fs.slider(
        draw, [1, 2.5, 4], label="slope", start=2.5
    )._repr_mimebundle_()
    figure = forms["application/vnd.plotly.v1+json"]
    (control,) = figure["layout"]["sliders"]
    return {
        "positions": [step["label"] for step in control["steps"]],
        "start": control["active"],
        "lines": [
            [trace["x"], trace["y"], trace["visible"]] for trace in figure["data"]
        ],
    }


def outline(load):
    table = load()
    return {"rows": len(table), "sums": table.select_dtypes("number").sum().to_dict()}


def seeded_calls():
    """Calls that are run once, with ``draws`` and ``rng``."""
    flip = partial(on, common, fs.sign_flip_test)
    inverted = partial(on, pair, fs.confidence_set)
    conditional = partial(fs.godfrey_test, order=1, y_lags=1, method="conditional")
    delta = {"method": "mmc", "delta": 0.025, "evaluations": 12}
    restriction = partial(on, pair, fs.restriction_test)
    everything = flip(list(X))
    return {
        "inverted_bmc": inverted("a.u - b.v", method="bmc"),
        "inverted_lmc": inverted("a.u - b.v", method="lmc", errors=LAWS["scipy"]),
        "inverted_ratio": on(strong_sur, fs.confidence_set, "b.u / a.u", method="lmc"),
        "inverted_mmc": inverted("a.u", method="mmc", level=0.8),
        "sign_flip": flip("u"),
        "sign_flip_joint": flip(["u", "v"]),
        "sign_flip_rcd": flip("u", [1, -1, 0], 0.1),
        "sign_flip_diagonal": flip("one", statistic="diagonal"),
        "sign_flip_term": on(grouped, fs.sign_flip_test, "region"),
        "sign_flip_all": lambda **options: unlabelled(everything(**options)),
        "conditional": partial(conditional, WALK, X),
        "conditional_f": partial(conditional, DATA.a, DATA.one, "f", order=2),
        "conditional_two_lags": partial(conditional, WALK, X, order=2, y_lags=2),
        "conditional_no_lags": partial(conditional, DATA.a, X, y_lags=0),
        "conditional_alpha": partial(conditional, WALK, X, alpha=0.05),
        "conditional_pvalues": partial(
            fs.godfrey_pvalues, BATCH[:2, :, 0], X, **conditional.keywords
        ),
        "delta": restriction(EQUAL, **delta),
        "delta_wald": restriction(EQUAL, "wald_gls", **delta),
        "delta_t": restriction(EQUAL, errors=LAWS["multivariate_t"], **delta),
        "delta_alpha": restriction(EQUAL, alpha=0.05, **delta),
        "delta_pvalues": partial(
            fs.restriction_pvalues,
            BATCH[:2, :, :2],
            OWN_X[:2],
            "y0.x1 = y1.x1",
            **delta,
        ),
        "uniform_term": on(grouped, fs.uniform_linear_test, "region"),
        "uniform_wilks": on(common, fs.uniform_linear_test, list(X)),
        "restriction_one_equation": on(strong, fs.restriction_test, "u = 2, v = 0"),
        "restriction_power": on(strong, fs.restriction_test, "u^2 = 4"),
        "cd_pvalues": partial(fs.independence_pvalues, BATCH, OWN_X, ["cd"]),
    }


def other_calls():
    """Calls that are complete as they stand."""
    tests = partial(fs.induced_test, {"p": 0.01, "q": 0.02, "r": 0.3})
    flip = on(common, fs.sign_flip_test, "u", **SEEDED)
    many = {"draws": 10_999, "rng": 7}
    found = {
        "holm_result": tests,
        "holm": partial(detail, tests, "holm"),
        "holm_weights": partial(detail, partial(tests, weights=[1, 3, 0]), "holm"),
        "holm_sidak": partial(detail, partial(tests, independent=True), "holm"),
        "sign_flip_details": partial(detail, flip, "undoubled", "paired", "ties"),
        "chunks_sign_flip": partial(flip, **many),
        "chunks_assumptions": on(pair, assumptions, **many),
        "chunks_set": on(strong, fs.confidence_set, "u", errors=LAWS["scipy"], **many),
        "chunks_roy": on(strong_common, fs.confidence_table, simultaneous=True, **many),
        "set_generator": lambda: fs.confidence_set(
            strong(), "u", errors=LAWS["scipy"], rng=np.random.default_rng(7)
        ),
        "slider": slider,
        "twins": partial(outline, fs.datasets.twins),
        "us_consumption": partial(outline, fs.datasets.us_consumption),
    }
    for name in ("ols", "ml_constrained"):
        found[f"{name}_fitted"] = on(calls.FITS[name], lambda fit: fit.fitted.head(3))
        found[f"{name}_rsquared"] = on(calls.FITS[name], getattr, "rsquared")
    return found


def added_calls():
    """By name. Those that the release refused have no stored answer."""
    found = input_calls() | series_sets() | other_calls()
    found |= {name: partial(call, **SEEDED) for name, call in seeded_calls().items()}
    under_each_law = set_calls() | {
        "cd": on(sur, fs.independence_test, "cd"),
        "assumptions": on(sur, assumptions),
        "assumptions_one": on(strong, assumptions),
    }
    for name, call in under_each_law.items():
        for law, errors in LAWS.items():
            found[f"{name}-{law}"] = partial(call, errors=errors, **SEEDED)
        found[f"{name}-no_draws"] = partial(call, draws=0)
    assert not found.keys() & calls.CALLS.keys()
    return found


CALLS = calls.CALLS | added_calls()
# Each end of these rests on a search, and a better search can move it outwards.
MAY_GROW = ["inverted_mmc"]

# One for each function that draws a result's own picture.
PICTURED_RESULTS = [
    "sign_flip",
    "cd-normal",
    "cd-no_draws",
    "holm_result",
    "godfrey_durbin_h_1",
    "sample_split",
    "intersection_1d",
    "intersection_2d",
    "uniform_pillai",
]
RESULTS = [
    *PICTURED_RESULTS,
    "conditional",
    "conditional_alpha",
    "delta",
    "uniform_wilks",
    "mmc",
    "grs-multivariate_t",
    "zero_beta_mmc-scipy",
    "robust_wald-autoregressive",
]
# One of each shape, and one for each way in which a curve of p-values is found.
SETS_WITH_CURVE = [
    "set_t-normal",
    "set_t-scipy",
    "set_fieller_rays-normal",
    "set_fieller_line-normal",
    "split_set",
    "split_set_empty",
    "lag_set_edge",
    "lag_set_bounds",
    "lag_set_empty",
    "inverted_bmc",
]
SETS_WITHOUT_CURVE = [
    "set_box-normal",
    "set_box_ray-normal",
    "set_box_empty-normal",
    "split_set_line",
    "inverted_mmc",
]
# The curve of an inverted test has the values that were tried, which are not promised.
PICTURED = PICTURED_RESULTS + [n for n in SETS_WITH_CURVE if n != "inverted_bmc"]


def pickled_systems():
    every = systems()
    # A formula with lags puts the rows in order, so those systems are all much alike.
    kept = ("undated_lags", "year_column_lags", "skipped_year_lags", "panel_lags")
    return {
        name: build
        for name, build in every.items()
        if name in kept or not name.endswith("_lags")
    } | {"year_column_after_drop": lambda: used(every["year_column"]()).drop("b")}


PICKLED = {
    f"{kind}-{name}": build
    for kind, group in {
        "system": pickled_systems(),
        "fit": {name: calls.FITS[name] for name in ("ols", "ml_constrained")}
        | {"dated": lambda: systems()["period_index_lags"]().fit()},
        "estimate": {name: calls.ESTIMATES[name] for name in ("cov", "ols_lagged")},
        "result": {name: CALLS[name] for name in RESULTS},
        "set": {name: CALLS[name] for name in SETS_WITH_CURVE + SETS_WITHOUT_CURVE},
    }.items()
    for name, build in group.items()
}


def instances():
    return calls.instances() | {"ConfidenceSet": CALLS["set_t-normal"]()}
