"""What the terminal says of a campaign: its plan, its state and its results."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import counted, listing
from runners.causes import RETRIED
from runners.plan import Plan, labels
from runners.progress import duration
from runners.store.ledger import ERROR, FEASIBLE, MISSING, OPTIMAL, Ledger
from runners.store.results import chosen_rows
from runners.targets import SAME_COST

MOST_LINES = 24
RECENT_SECONDS = 600


def text_table(rows: list[list[str]], left: int) -> str:
    """Align columns; the first `left` hold text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(f"{cell:{'<' if i < left else '>'}{widths[i]}}" for i, cell in enumerate(row))
        for row in rows
    ]
    return "\n".join(line.rstrip() for line in lines)


def describe_plan(plan: Plan, folder: Path, todo: Array) -> str:
    """Return what a dry run prints, given the missing runs of each cell."""
    sizes = [
        counted(len(items), noun)
        for items, noun in (
            (plan.instances, "instance"),
            (plan.settings, "setting"),
            (plan.seeds, "seed"),
        )
    ]
    lines = [
        f"{plan.name}: {counted(plan.runs_by_cell.sum(), 'run')} ({', '.join(sizes)}), "
        f"of which {todo.sum():,} to do, into {folder}"
    ]
    lines += [
        f"Instances: {listing((entry.name for entry in plan.instances), 12)}",
        f"Settings: {listing(labels(plan.settings))}",
    ]
    limits = np.array([plan.settings[setting]["time_limit"] or 0.0 for _, setting in plan.cells])
    if seconds := float(limits @ todo):
        unlimited = int(todo[limits == 0].sum())
        rest = f"; {counted(unlimited, 'run')} have none" if unlimited else ""
        lines.append(f"The time limits add up to {duration(seconds)} on one core{rest}.")
    return "\n".join(lines)


def status(ledger: Ledger) -> dict[str, Any]:
    """Return the counts, and the seconds left at the pace of the last ten minutes of work."""
    plan = ledger.plan
    made = ledger.status != MISSING
    counts = ledger.counts()
    estimate = None if counts["left"] else 0.0
    if made.any() and counts["left"] and plan.tuning is None:
        seconds = np.where(made, ledger.seconds, 0).reshape(len(plan.cells), -1)
        per_cell = made.reshape(len(plan.cells), -1).sum(axis=1)
        setting = np.array(plan.cells)[:, 1]
        usual = np.array([one["time_limit"] or seconds.sum() / made.sum() for one in plan.settings])
        tried = np.bincount(setting, per_cell)
        measured = np.bincount(setting, seconds.sum(axis=1)) / np.maximum(tried, 1)
        usual = np.where(tried > 0, measured, usual)
        each = np.where(per_cell > 0, seconds.sum(axis=1) / np.maximum(per_cell, 1), usual[setting])
        ends = ledger.finished / 1e6
        recent = made & (ends >= ends.max() - RECENT_SECONDS)
        span = ends.max() - (ends[recent] - ledger.seconds[recent]).min()
        work_left = (each * (plan.runs_by_cell - per_cell)).sum()
        estimate = float(work_left * span / max(ledger.seconds[recent].sum(), 1e-9))
    return {
        "name": plan.name,
        "planned": sum(counts.values()),
        **counts,
        "seconds_left": estimate,
        "versions": sorted(ledger.versions),
    }


def describe_status(folder: Path, ledger: Ledger) -> str:
    """Return the counts in words, with the causes of failures."""
    state = status(ledger)
    line = "{name}: {done:,} done, {failed:,} failed, {left:,} left of {planned:,} runs".format(
        **state
    )
    if state["seconds_left"]:
        line += f", about {duration(state['seconds_left'])} to go"
    lines = [f"{line}."]
    if len(state["versions"]) > 1:
        lines.append(f"The results come from several versions: {listing(state['versions'])}.")
    retried = ledger.retried
    causes: Counter[str] = Counter()
    earlier: Counter[str] = Counter()
    if state["failed"] or retried.any():
        for table in chosen_rows(folder, ledger, ["status", "message"]):
            for row in table.to_pylist():
                if row["status"] == "error":
                    causes[row["message"]] += 1
                elif retried[row["run"]]:
                    earlier[earlier_cause(row["message"])] += 1
    if causes:
        lines += [*_commonest(causes), "Run the job again to retry them."]
    if earlier:
        lines.append(f"{counted(earlier.total(), 'run')} got a result only after a failed try:")
        lines += _commonest(earlier)
    return "\n".join(lines)


def earlier_cause(message: str) -> str:
    """Return why the first try of a retried run failed."""
    return message.partition(RETRIED)[2].strip() or "The cause was not stored."


def _commonest(causes: Counter[str]) -> list[str]:
    lines = (f"  {count:,} × {cause}" for cause, count in causes.most_common(5))
    return [line.replace("\n", "\n      ") for line in lines]


def describe_overruns(labels: list[str]) -> str:
    """Return a sentence on the runs whose design came late, given the setting of each."""
    each = listing(f"{count:,} of {label}" for label, count in Counter(labels).most_common())
    return (
        f"{counted(len(labels), 'run')} overran, with a design after the time limit ({each}). "
        "Only what a run had by its limit counts."
    )


def describe_results(ledger: Ledger) -> str:
    """Return a line for each instance and setting, or for each setting if those are too many."""
    plan = ledger.plan
    names = labels(ledger.plan.settings)
    instance, setting = np.array(plan.cells).T
    state, cost, seconds = (
        values.reshape(len(plan.cells), -1)
        for values in (ledger.status, ledger.cost, ledger.seconds)
    )
    references = [entry.reference for entry in plan.instances]
    base = np.array([np.inf if cost is None else cost for cost in references])
    unknown = np.isinf(base)[instance]
    np.fmin.at(base, instance[unknown], np.fmin.reduce(cost, axis=1)[unknown])
    with np.errstate(all="ignore"):
        gap = np.where(cost == base[instance, None], 0, 100 * (cost / base[instance, None] - 1))

    def figures(cells: Any) -> list[str]:
        found = state[cells] <= FEASIBLE
        made = state[cells] != MISSING
        counts = [
            made.sum(),
            (state[cells] == OPTIMAL).sum(),
            (made & ~found & (state[cells] != ERROR)).sum(),
            (state[cells] == ERROR).sum(),
        ]
        mean = f"{round(gap[cells][found].mean(), 3) + 0:.3f}" if found.any() else "-"
        return [
            *map(str, counts),
            mean,
            f"{np.median(seconds[cells][made]):.3f}" if made.any() else "-",
        ]

    heads = ["runs", "proven", "no design", "errors", "mean gap %", "median s"]
    more = ""
    if len(plan.cells) <= MOST_LINES:
        best = [f"{one:.10g}".replace("nan", "-") for one in np.fmin.reduce(cost, axis=1)]
        rows = [
            [plan.instances[i].name, names[s], best[cell], *figures(cell)]
            for cell, (i, s) in enumerate(plan.cells)
        ]
        table = text_table([["instance", "setting", "best cost", *heads], *rows], 2)
    else:
        groups = np.split(np.argsort(setting, kind="stable"), np.cumsum(np.bincount(setting))[:-1])
        rows = [[name, *figures(cells)] for name, cells in zip(names, groups, strict=True)]
        rows.sort(key=lambda row: np.inf if row[5] == "-" else float(row[5]))  # by gap
        rows.sort(key=lambda row: int(row[3]) + int(row[4]))  # but first by runs without a design
        table = text_table([["setting", *heads], *rows[:12]], 1)
        more = f"… and {len(rows) - 12} more settings.\n" * (len(rows) > 12)
    against = [] if unknown.all() else ["the reference cost"]
    if unknown.any():
        against.append("the campaign's best cost")
    lines = [table, f"{more}Gaps are to {', or else '.join(against)}. Every design was verified."]
    cheapest = np.full(len(plan.instances), np.inf)
    np.fmin.at(cheapest, instance, np.fmin.reduce(cost, axis=1))
    beaten = [
        entry.name
        for entry, least, known in zip(plan.instances, cheapest, base, strict=True)
        if entry.reference_is_optimal and least < known * (1 - SAME_COST)
    ]
    if beaten:
        lines.append(
            f"Not sound: on {listing(beaten)}, a design is cheaper than a reference that is marked "
            "as optimal. Check that the reference is of this instance."
        )
    if len(late := np.flatnonzero(ledger.overran)):
        lines.append(describe_overruns([names[one] for one in setting[late // len(plan.seeds)]]))
    return "\n".join(lines)
