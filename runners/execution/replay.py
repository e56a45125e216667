"""Make a stored run again, from the output folder alone."""

import threading
from functools import partial
from pathlib import Path
from typing import Any

from gsp.errors import InputError, listing
from runners.execution.supervisor import Batch, Crew
from runners.plan import Plan, is_foreign
from runners.store import snapshots
from runners.store.ledger import Ledger
from runners.store.results import chosen_rows, load_plan
from runners.usercode.copies import entry_of, load_copy


def replay(folder: Path, run_id: str, run_code: bool = False) -> tuple[bool, str]:
    """Return whether the design is the same, and what to tell the user.

    A unique start of an id will do.
    """
    plan = load_plan(folder)
    stored = _find(folder, plan, run_id.lower())
    entry, setting, seed = plan.run(stored["run"])
    if is_foreign(setting) and not run_code:
        raise InputError(
            f"This run would start code that the folder holds or names: {entry_of(setting)!r}. "
            "If you trust it, add --run-code."
        )
    content = snapshots.content_of(folder, entry.digest)
    snapshots.decode(content, entry.digest, entry.name)
    crew = Crew(threading.Event(), partial(load_copy, folder))
    rows = list[dict[str, Any]]()
    try:
        crew.work(
            Batch(content, entry.digest, entry.name, setting, [stored["run"]], [seed], plan.guards),
            rows.append,
        )
    finally:
        crew.dismiss()
    again = rows[0]
    links = [(edge["u"], edge["v"], edge["cost"]) for edge in stored["edges"]]
    has_same_links = links == list(zip(*again.get("edges", ()), strict=True))
    same = has_same_links and stored["cost"] == again.get("cost") and again["status"] != "error"
    lines = [f"Run {stored['run_id']}: {setting['algorithm']} on {entry.name}, seed {seed}"]
    for label, row in (("stored", stored), ("replayed", again)):
        outcome = row["message"] if row.get("cost") is None else f"cost {row['cost']:.15g}"
        lines.append(f"  {label + ':':9} {row['status']}, {outcome}, {row['seconds']:.3f} s")
    lines.append("The design is the same." if same else "The design is different.")
    was_timed = setting["time_limit"] and stored["status"] != "optimal"
    if not same and again["status"] != "error" and was_timed:
        lines.append(
            "A time limit ended this run, so it need not repeat. Runs that end by iterations do."
        )
    if not same and setting["algorithm"] == "agsp" and stored["version"] in ("0.1.0", "0.2.0"):
        lines.append(
            "Since 0.3.0, agsp skips random draws that cannot matter, "
            "so a seed gives another design."
        )
        lines.append("Its transition probabilities are the same.")
    is_other_release = any(stored[key] != again[key] for key in ("version", "libraries"))
    if not same and is_other_release:
        lines.append(f"It was made with gsp-solver {stored['version']}, {stored['libraries']}.")
    return same, "\n".join(lines)


def _find(folder: Path, plan: Plan, start: str) -> dict[str, Any]:
    found: list[dict[str, Any]] = []
    for table in chosen_rows(folder, Ledger.read(folder, plan, check=True)):
        rows = [i for i, one in enumerate(table["run_id"].to_pylist()) if one.startswith(start)]
        found += [table.slice(i, 1).to_pylist()[0] for i in rows[:4]]
        if len(found) > 1:
            raise InputError(
                f'Several runs start with "{start}": {listing(row["run_id"] for row in found)}. '
                "Give more digits."
            )
    if not found:
        raise InputError(
            f'{folder} has no finished run "{start}". '
            "Take an id from the column run_id of its results."
        )
    return found[0]
