"""Rows of an earlier version of a user's code stay in the plan, if the edit has a new label."""

from dataclasses import replace

import numpy as np

from gsp.errors import counted, listening, note
from runners.jobs.planning import Prepared
from runners.plan import TARGET, Plan, name_of
from runners.store.ledger import ERROR, Ledger


def with_earlier_versions(prepared: Prepared) -> Prepared:
    """Add those runs of such versions that the folder has a result of. So none is made anew."""
    plan = prepared.plan
    candidates = _candidates(prepared)
    if candidates is None:
        return prepared
    with listening(aloud=False):
        ledger = Ledger.read(prepared.folder, candidates)
    is_done = (ledger.status < ERROR).reshape(len(candidates.cells), -1)
    settings = list(plan.settings)
    seeds = dict(zip(map(tuple, plan.cells), plan.seeds_by_cell, strict=True))
    for (instance, number), done in zip(candidates.cells, is_done, strict=True):
        if done.any():
            setting = candidates.settings[number]
            settings += [setting] * (setting not in settings)
            seeds[instance, settings.index(setting)] = np.array(candidates.seeds)[done].tolist()
    if names := dict.fromkeys(map(name_of, settings[len(plan.settings) :])):
        note(f"{counted(is_done.sum(), 'row')} of earlier code stay, as {', '.join(names)}.")
    return replace(prepared, plan=plan.with_runs(settings, seeds))


def _candidates(prepared: Prepared) -> Plan | None:
    """Return the stored plan's cells of such versions, on the instances that the job still has."""
    plan = prepared.plan
    stored = prepared.stored_plan
    if stored is None or stored.tuning is not None:
        return None
    algorithms = {one["algorithm"] for one in plan.settings} - set(prepared.redo)
    versions = {(one["algorithm"], one.get("code_hash")) for one in plan.settings}
    names = set(map(name_of, plan.settings))
    numbers = {(entry.digest, entry.copy): at for at, entry in enumerate(plan.instances)}
    cells = []
    for instance, number in stored.cells:
        setting = stored.settings[number]
        entry = stored.instances[instance]
        at = numbers.get((entry.digest, entry.copy))
        if at is None or "code_copy" not in setting or setting["algorithm"] not in algorithms:
            continue
        is_earlier = (setting["algorithm"], setting["code_hash"]) not in versions
        lacks_target = isinstance(setting.get(TARGET), str) and plan.instances[at].reference is None
        if is_earlier and name_of(setting) not in names and not lacks_target:
            cells.append([at, number])
    return (
        replace(stored, instances=plan.instances, cells=cells, cell_seeds=None) if cells else None
    )
