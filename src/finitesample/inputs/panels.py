"""From long data to one table for each entity."""

import pandas as pd

from finitesample._checks import listing
from finitesample.inputs.columns import check_distinct
from finitesample.inputs.dating import named_time
from finitesample.inputs.findings import Finding, report
from finitesample.inputs.misreads import check_one_spelling
from finitesample.inputs.names import locate
from finitesample.inputs.timeline import Timeline


def split_panel(
    data: pd.DataFrame, entity: str, time: str
) -> tuple[dict[str, pd.DataFrame], Timeline]:
    """Each entity's rows, in order of appearance, and the times that index them all."""
    levels = [key for key in (entity, time) if key in data.index.names]
    data = data.reset_index([key for key in levels if key not in data.columns])
    names = list(data.columns)
    entity, time = (names[locate(key, names, "column")] for key in (entity, time))
    if entity == time:
        raise ValueError(f"entity and time are both {entity!r}. Name two columns.")
    check_distinct([name for name in names if name in (entity, time)], "columns")
    data = data.dropna(how="all")
    keys = data[[entity, time]]
    if keys.isna().any(axis=None):
        raise ValueError(
            f"Rows {listing(data.index[keys.isna().any(axis=1)])} have no {entity!r} "
            f"or no {time!r}. Fill them, or remove them if they hold totals, units or "
            "notes."
        )
    if keys.duplicated().any():
        pairs = keys[keys.duplicated()].drop_duplicates().itertuples(index=False)
        report(
            Finding.PANEL_IS_UNBALANCED,
            f"Some ({entity}, {time}) pairs are repeated: "
            f"{listing(f'({who}, {when})' for who, when in pairs)}. Keep one row of each.",
        )

    times = pd.Index(data[time].unique(), name=time)
    # Labels of one length that start with a year, like 1965-wk03, sort as text.
    yearly = times.inferred_type == "string" and times.str.match(r"\d{4}").all()
    if times.dtype == "category" or (yearly and times.str.len().nunique() == 1):
        times = times.sort_values()
    timeline = named_time(times.to_frame(index=False), time)
    times, timeline = times[timeline.order], timeline[timeline.order]
    groups = {
        str(name): rows.set_index(time, drop=False)
        for name, rows in data.groupby(entity, sort=False, observed=True)
    }
    absent = [
        f"{name} lacks {listing(times[~times.isin(rows.index)])}"
        for name, rows in groups.items()
        if len(rows) < len(times)
    ]
    if absent:
        check_one_spelling(data[entity])
        check_one_spelling(data[time])
        report(
            Finding.PANEL_IS_UNBALANCED,
            f"The panel is unbalanced: {'; '.join(absent[:8])}. Every {entity} needs "
            f"a row for every {time}: remove that {entity}, or those times from all.",
        )
    return {name: rows.loc[times] for name, rows in groups.items()}, timeline
