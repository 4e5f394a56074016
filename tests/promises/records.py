"""What is stored of each answer, object and signature, as plain JSON values."""

import importlib
import inspect
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import finitesample as fs

# Each format, with the module of the calls that its release could make.
FORMATS = {1: "calls", 2: "calls_2"}
MODULES = {"fs": fs, "fs.datasets": fs.datasets, "fs.rivals": fs.rivals}


def calls_of(number):
    """Imported on demand, since a release cannot import a later one's calls."""
    return importlib.import_module(f"promises.{FORMATS[number]}")


def folder(number):
    return Path(__file__).parent / "reference" / f"format_{number}"


def stored(number, name):
    return json.loads((folder(number) / f"{name}.json").read_text(encoding="utf-8"))


def pickle_path(number, name, *, pyarrow):
    """A pickle as written with or without pyarrow. If those agree, one file is kept."""
    own = folder(number) / "pickles_without_pyarrow" / f"{name}.pickle"
    if own.exists() and not pyarrow:
        return own
    return folder(number) / "pickles" / own.name


def plain(value):
    if isinstance(value, pd.DataFrame):
        return {
            "index": plain(value.index),
            "columns": plain(value.columns),
            "values": plain(value.to_numpy()),
        }
    if isinstance(value, pd.Series):
        return {"index": plain(value.index), "values": plain(value.to_numpy())}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    if isinstance(value, pd.Period):
        return str(value)
    if isinstance(value, fs.Result):
        return attributes(value)
    assert value is None or isinstance(value, str | int | float), type(value)
    return value


def public_names(item):
    return [name for name in dir(item) if not name.startswith("_")]


def attributes(item, names=None):
    values = {name: getattr(item, name) for name in names or public_names(item)}
    return {name: plain(value) for name, value in values.items() if not callable(value)}


def answer(value):
    """The part of an answer that a seed fixes. No wording is in it."""
    if isinstance(value, pd.DataFrame):
        labels = value.filter(["guarantee", "equation"])
        return plain(value.select_dtypes("number").to_dict() | labels.to_dict())
    if hasattr(value, "intervals"):  # The first release has no ConfidenceSet to name.
        return attributes(value, ["intervals", "estimate", "level", "guarantee"])
    if not isinstance(value, fs.Result):
        return plain(value)
    record = {
        "statistic": value.statistic,
        "pvalues": value.pvalues.to_dict(),
        "guarantee": value.guarantee,
        "df": value.df,
        "nobs": value.nobs,
        "draws": value.draws,
        "details": dict.fromkeys(value.details, True),
    }
    # After a search the draws are those at the maximum, which is free to move.
    if value.draws and "mmc" not in value.pvalues:
        drawn = value.null_distribution
        record["null_distribution"] = {
            "first, middle, last": drawn[[0, len(drawn) // 2, -1]],
            "mean": np.nanmean(drawn),
            "failed": value.failed_draws,
        }
    return plain(record)


def main_key(result):
    """Which of ``pvalues`` is ``pvalue``. Of several that tie, any will do."""
    rows = result.summary()
    same = (rows.pvalue == result.pvalue) & rows.guarantee.str.match(result.guarantee)
    return rows.index[same][-1]


def differences(now, then, *, rel=1e-6, floor=None, where=""):
    """Where ``now`` departs from ``then``. A mapping may have gained keys.

    With ``floor``, a maximized p-value need only reach ``floor`` of the earlier one.
    """
    options = {"rel": rel, "floor": floor}
    if isinstance(then, dict) and isinstance(now, dict):
        for key, item in then.items():
            if key in now:
                yield from differences(
                    now[key], item, **options, where=f"{where}/{key}"
                )
            else:
                yield f"{where}/{key} is gone"
    elif isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        for i, pair in enumerate(zip(now, then, strict=True)):
            yield from differences(*pair, **options, where=f"{where}[{i}]")
    elif isinstance(then, float) and isinstance(now, int | float):
        if floor and "mmc" in where:
            if not floor(then) - 1e-9 <= now <= 1:
                yield f"{where} is {now}, and had reached {then}"
        # The absolute part is for zeros that come out as rounding error.
        elif not np.isclose(now, then, rtol=rel, atol=rel / 1000, equal_nan=True):
            yield f"{where} is {now}, and was {then}"
    elif now != then:
        yield f"{where} is {now!r}, and was {then!r}"


def lost_pieces(now, then):
    """The intervals of an earlier set that no interval of ``now`` holds."""
    return [
        (low, high)
        for low, high in then
        if not any(a <= low + 1e-9 and high - 1e-9 <= b for a, b in now)
    ]


def parameters(item):
    """Each parameter's name, kind and default; None if ``item`` is not callable."""
    if not callable(item):
        return None
    found = inspect.signature(item).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in found
    ]
