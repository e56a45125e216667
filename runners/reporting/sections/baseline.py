"""How does each setting fare against a named one?"""

import numpy as np
import pandas as pd

from gsp.errors import InputError, counted, quoted
from runners.reporting.content import Section, Table, Text
from runners.reporting.statistics import ALPHA, holm, instances_for, wilcoxon
from runners.reporting.study import Study

COLUMNS = {
    "Setting": "",
    "Wins": ",d",
    "Ties": ",d",
    "Losses": ",d",
    "Gap difference": ".3f",
    "Effect": ".2f",
    "p": "p",
    "p (Holm)": "p",
}


def setting_named(study: Study, name: str) -> int:
    """Return the one setting that a name means."""
    first, *others = study.named(name)
    if others:
        labels = quoted(study.labels[one] for one in (first, *others))
        raise InputError(f'The baseline "{name}" has several settings. Name one of them: {labels}.')
    return first


def section(study: Study, scores: pd.DataFrame, baseline: int) -> Section:
    """Count wins, ties and losses over the instances, and test each difference."""
    name = f"“{study.labels[baseline]}”"
    question = f"Which settings beat {name}?"
    leads = scores.reindex(columns=[baseline]).to_numpy() - scores.drop(
        columns=baseline, errors="ignore"
    )
    leads = leads.dropna(axis=1, how="all").round(9)
    if not leads.size:
        answer = f"No other setting has results on an instance of {name}."
        return Section("baseline", question, [Text(answer, "answer")])
    p_value, effect = np.array([wilcoxon(leads[one].to_numpy()) for one in leads]).T
    corrected = holm(p_value)
    rows = []
    for number, (setting, lead) in enumerate(leads.items()):
        counts = int((lead > 0).sum()), int((lead == 0).sum()), int((lead < 0).sum())
        tests = effect[number], p_value[number], corrected[number]
        rows.append([study.labels[setting], *counts, 0.0 - lead.mean(), *tests])
    rows.sort(key=lambda row: -row[5])
    better = int(((corrected < ALPHA) & (effect > 0)).sum())
    worse = int(((corrected < ALPHA) & (effect < 0)).sum())
    answer = (
        f"Of {counted(len(rows), 'setting')}, {better} beat {name} and {worse} lose to it "
        "by more than luck explains."
    )
    needed = instances_for(len(rows))
    if (shared := int(leads.count().max())) < needed:
        answer = (
            f"Too few instances for a verdict: testing {counted(len(rows), 'setting')} against "
            f"{name} needs at least {needed}, and there are {shared}. More seeds do not help."
        )
    caption = (
        f"Each setting against {name}. A win is an instance with a lower mean gap. The effect runs "
        "from −1 to 1, where 1 means no loss; p is that of Wilcoxon's paired test."
    )
    table = Table("baseline", caption, COLUMNS, rows)
    return Section("baseline", question, [Text(answer, "answer"), table])
