"""What did the runs use, and what did they record of themselves?"""

import json

import pandas as pd

from runners.reporting.content import Block, Section, Table, Text
from runners.reporting.sections.soundness import platform_name
from runners.reporting.study import Study

MOST_ROWS = 1000


def section(study: Study) -> Section:
    """Give the mean of each measure, by setting and by instance."""
    runs = study.runs[study.runs.status != "error"]
    texts = runs.metrics.dropna()
    recorded = pd.DataFrame(list(map(json.loads, texts)), index=texts.index, dtype=float)
    columns = {"CPU s": ".3f", "Peak MB": ",.0f"}
    recorded = recorded.sort_index(axis=1)
    recorded = recorded.rename(columns={"Setting": "metric_Setting", "Instance": "metric_Instance"})
    values = pd.concat([runs[["cpu_seconds", "peak_mb"]], recorded], axis=1).astype(float)
    values.columns = list(columns := columns | dict.fromkeys(recorded.columns, ",.6g"))
    question = "What did the runs use and record?"
    if values.isna().all(axis=None):
        return Section("measures", question, [Text("No run has such figures.", "answer")])
    label = runs.setting.map(study.labels.__getitem__)
    if len(study.platforms) > 1:
        label += runs.platform.map(lambda one: f" on {platform_name(one)}")
    how = dict.fromkeys(columns, "mean") | {"Peak MB": "max"}
    by_setting = values.groupby(label, sort=False).agg(how)
    caption = "The most memory of a run, and the mean of each other measure"
    rows = by_setting.reset_index(allow_duplicates=True).to_numpy().tolist()
    blocks: list[Block] = [Table("measures", caption, {"Setting": ""} | columns, rows)]
    if len(recorded.columns) and len(study.entries) > 1:
        names = runs.instance.map(study.names.__getitem__)
        by_cell = values.groupby([names, label], sort=False).agg(how)
        rows = by_cell.reset_index(allow_duplicates=True).to_numpy().tolist()
        headings = {"Instance": "", "Setting": ""} | columns
        shown = list(range(min(len(rows), MOST_ROWS)))
        blocks.append(Table("measures-by-instance", "The same by instance", headings, rows, shown))
    return Section("measures", question, blocks)
