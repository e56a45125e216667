"""Is the campaign sound?"""

from operator import itemgetter

import numpy as np
import pandas as pd

from gsp.errors import counted, listing
from gsp.model.result import percent_gap
from runners.plan import TARGET
from runners.reporting.content import Block, Section, Table, Text
from runners.reporting.study import CERTIFIED, PROVEN, Study
from runners.store.suspects import describe_suspects
from runners.summary import describe_overruns, earlier_cause
from runners.targets import SAME_COST

MOST_FLAGS = 20
SMALL_SHARE = 0.5  # of a time limit


def platform_name(number: int) -> str:
    """Return the name of a combination of processor and versions."""
    return f"platform {number + 1}"


def section(study: Study) -> Section:
    """Count the runs, say why some have no design, and flag what makes them hard to compare."""
    runs = study.runs
    failed = int((runs.status == "error").sum())
    solved = int(runs.cost.notna().sum())
    left = study.planned - len(runs)
    empty = len(runs) - failed - solved
    suspects = [list(one) for campaign in study.campaigns for one in campaign.suspects]
    faults = [
        f"{count:,} {what}"
        for count, what in (
            (failed, "failed"),
            (empty, "ended without a design"),
            (int(runs.overran.sum()), "overran the time limit"),
            (int(runs.retried.sum()), "got a result only on a retry"),
            (left, "not yet made"),
            (len(suspects), "in doubt"),
        )
        if count
    ]
    answer = f"Not entirely. Of {counted(study.planned, 'planned run')}: {', '.join(faults)}."
    if not faults:
        answer = f"Yes. Every planned run, {solved:,} in all, ended with a verified design."
    if contradictions := _contradictions(study):
        rest = answer.removeprefix("Yes. ").removeprefix("Not entirely. ")
        answer = f"No. Costs contradict an optimum on {listing(contradictions)}. {rest}"
    if false_rows := study.faults:
        answer = (
            f"No. The check of {counted(len(false_rows), 'stored row')} has failed, and gsp verify "
            "on the folder checks all others. " + answer.removeprefix("Yes. ").removeprefix("No. ")
        )
    flags = [*false_rows, *contradictions.values(), *_flags(study)]
    blocks: list[Block] = [Text(answer, "answer")]
    blocks += [Text(flag, "warning") for flag in flags[:MOST_FLAGS]]
    counts = [
        study.planned,
        len(runs) - failed,
        solved,
        int((runs.status == "optimal").sum()),
        empty,
        failed,
        left,
    ]
    headings = (
        "Planned",
        "Done",
        "With a design",
        "Proven optimal",
        "Without a design",
        "Failed",
        "Left",
    )
    blocks.append(Table("runs", "Runs", dict.fromkeys(headings, ",d"), [counts]))
    blocks += _optima(study)
    causes = runs.message.mask(runs.overran, "The design came after the time limit.")
    if failed or empty:
        caption = "Runs without a design, by cause"
        blocks.append(_by_cause(study, "failures", caption, causes[runs.cost.isna()]))
    if runs.retried.any():
        caption = "Retried runs, by the cause for which an earlier try failed"
        causes = runs.message[runs.retried].map(earlier_cause)
        blocks.append(_by_cause(study, "retries", caption, causes))
    if suspects:
        columns = dict.fromkeys(("Run", "Instance", "Reason"), "")
        blocks.append(Table("suspects", "Rows in doubt", columns, suspects))
    return Section("soundness", "Is the campaign sound?", blocks)


def _optima(study: Study) -> list[Block]:
    """Say which optima rest on a certificate, and which on the solver's word."""
    proven = study.basis.count(PROVEN)
    certified = study.basis.count(CERTIFIED)
    text = f"The cheapest design of {counted(len(study.checked), 'instance')} was checked again."
    if unchecked := np.isfinite(study.best).sum() - len(study.checked):
        text += f" That of {unchecked:,} could not be, since the folder lacks the instance."
    if not study.certificates:
        cure = (
            " No optimum is certified; certify = true in an entry of the job stores certificates."
        )
        return [Text(text + cure * bool(proven))]
    text += f" Certificates, also checked again, show the optimum of {certified:,}."
    if proven:
        text += f" That of {proven:,} more is only the solver's word."
    rows = []
    for number, (name, cost) in enumerate(zip(study.names, study.best, strict=True)):
        bound = proof.bound if (proof := study.certificates.get(number)) else None
        state = {CERTIFIED: "certified", PROVEN: "proven by the solver"}.get(
            study.basis[number], "open"
        )
        rows.append([name, state, cost, bound, percent_gap(cost, bound)])
    columns = {"Instance": "", "Optimum": "", "Best cost": ".10g", "Certified bound": ".10g"}
    columns["Certified to within %"] = ".3g"
    return [Text(text, "answer"), Table("certificates", "What is certified", columns, rows)]


def _by_cause(study: Study, name: str, caption: str, causes: pd.Series) -> Table:
    runs = study.runs.loc[causes.index]
    rows = []
    for (status, cause), group in runs.groupby([runs.status, causes]):
        instances = listing(study.names[i] for i in group.instance.unique())
        rows.append([status, str(cause)[:500], len(group), instances, group.run_id.iloc[0]])
    rows.sort(key=itemgetter(2), reverse=True)
    columns = {"Status": "", "Cause": "", "Runs": ",d", "Instances": "", "A run to replay": ""}
    return Table(name, caption, columns, rows)


def _flags(study: Study) -> list[str]:
    runs = study.runs
    flags = []
    if runs.overran.any():
        flags.append(describe_overruns([study.labels[one] for one in runs.setting[runs.overran]]))
    flags += _idle_settings(study)
    if runs.version.nunique() > 1 or runs.libraries.nunique() > 1:
        flags.append(
            "Mixed versions: the libraries or gsp-solver differ "
            f"({listing(sorted(runs.version.unique()))})."
        )
    if runs.host.nunique() > 1 or runs.cpu.nunique() > 1:
        flags.append(
            f"Mixed machines: {counted(runs.host.nunique(), 'host')} with "
            f"{counted(runs.cpu.nunique(), 'CPU model')}."
        )
    if len(study.platforms) > 1:
        flags.append(
            f"Timings are not pooled: each of the {len(study.platforms)} platforms (a CPU model "
            "with its versions) "
            "has its own. Costs are pooled, although a run with a time limit gets further on a "
            "faster platform."
        )
    for campaign in study.campaigns:
        if campaign.suspects:
            flags.append(describe_suspects(campaign.folder, campaign.suspects))
        if campaign.ledger.damaged:
            flags.append(
                f"{campaign.plan.name} has "
                f"{counted(len(campaign.ledger.damaged), 'damaged part')}; run its job again."
            )
    for entry, best in zip(study.entries, study.best, strict=True):
        if not entry.reference_is_optimal and _is_below(best, entry.reference):
            flags.append(
                f"{entry.name}: the cost {best:.10g} is below the reference "
                f"{entry.reference:.10g}, which can be improved."
            )
    return flags


def _idle_settings(study: Study) -> list[str]:
    """Name the settings whose runs mostly end long before their limit, with no proof or target."""
    runs = study.runs[study.runs.status.isin(["feasible", "no_solution"])]
    used = (runs.seconds / runs.time_limit).groupby(runs.setting).median()
    idle = [one for one in used.index[used < SMALL_SHARE] if TARGET not in study.settings[one]]
    if not idle:
        return []
    shares = listing(f"“{study.labels[one]}” {100 * used[one]:.2g} %" for one in idle)
    settings = [study.settings[one] for one in idle]
    has_ants = any(one["algorithm"] == "agsp" and "restart" not in one for one in settings)
    return [
        f"{counted(len(idle), 'setting')} used only a small part of the time limit, in the median: "
        f"{shares}. So this is no comparison at equal time."
        + " With restart = true, agsp uses all of it."
        * has_ants
    ]


def _contradictions(study: Study) -> dict[str, str]:
    """Return by instance a sentence on a cost that lies below what is said to be its optimum."""
    proven = study.runs[study.runs.status == "optimal"].groupby("instance").cost.max()
    found = {}
    for number, (entry, best) in enumerate(zip(study.entries, study.best, strict=True)):
        optimum = proven.get(number)
        if entry.reference_is_optimal and _is_below(best, entry.reference):
            clash = f"the cost {best:.10g} is below the reference {entry.reference:.10g}, "
            clash += "which is marked as optimal"
        elif _is_below(best, optimum):
            clash = f"the cost {best:.10g} is below {optimum:.10g}, which a run calls optimal"
        elif _is_below(entry.reference, optimum):
            clash = f"the reference {entry.reference:.10g} is below the proven optimum "
            clash += f"{optimum:.10g}"
        else:
            continue
        found[entry.name] = f"{entry.name}: {clash}, so one of them is wrong."
    return found


def _is_below(cost: float | None, other: float | None) -> bool:
    return cost is not None and other is not None and cost < other * (1 - SAME_COST)
