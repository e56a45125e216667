"""How do I repeat it? Also the job for the first-ranked setting."""

import os
import shlex
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

import gsp
from gsp.errors import InputError, listing
from gsp.solvers.algorithms import ALGORITHMS
from runners.plan import TARGET, is_foreign, job_key
from runners.reporting.content import Block, Section, Table, Text
from runners.reporting.sections.soundness import platform_name
from runners.reporting.study import Study
from runners.store import snapshots
from runners.usercode.copies import Manifest, entry_of, load_manifest

FOLLOW_UP_SEEDS = 30


def section(study: Study, flags: list[str]) -> Section:
    """List the jobs, the code, the instances and the platforms. `flags` are the report's own."""
    replay = "gsp replay DIR RUN_ID makes any one run again, from the output folder alone."
    blocks: list[Block] = [
        Text(
            "Run the job with the versions below. "
            f"Runs that no time limit ended give the same designs. {replay}",
            "answer",
        )
    ]
    for campaign in study.campaigns:
        blocks.append(Text(campaign.plan.command, "code", f"The command of {campaign.plan.name}"))
        blocks.append(Text(campaign.plan.job_text, "code", f"The job of {campaign.plan.name}"))
    folders = [str(campaign.folder) for campaign in study.campaigns]
    command = shlex.join(["gsp", "report", *folders, *flags])
    blocks.append(
        Text(command, "code", f"The command of this report, with gsp-solver {gsp.__version__}")
    )
    if (code := _code_table(study)).rows:
        blocks.append(code)
    platforms = [
        [
            platform_name(one.Index),
            one.cpu,
            listing(sorted(one.hosts)),
            one.version,
            one.libraries,
            one.runs,
        ]
        for one in study.platforms.itertuples()
    ]
    columns = dict.fromkeys(("Platform", "Processor", "Hosts", "gsp-solver", "Libraries"), "")
    columns["Runs"] = ",d"
    blocks.append(Table("platforms", "Machines and versions", columns, platforms))
    instances = [
        [entry.name, entry.nodes, entry.links, entry.terminals, base, basis, entry.digest]
        for entry, base, basis in zip(study.entries, study.base.tolist(), study.basis, strict=True)
    ]
    columns = {
        "Instance": "",
        "Nodes": ",d",
        "Links": ",d",
        "Terminals": ",d",
        "Base cost": ".10g",
        "Base": "",
        "Content hash": "",
    }
    return Section(
        "repeat",
        "How do I repeat it?",
        [*blocks, Table("instances", "Instances", columns, instances)],
    )


def _code_table(study: Study) -> Table:
    rows = {}
    for setting in (study.settings[one] for one in study.chosen):
        if (
            "code_hash" in setting
            and (key := (setting["algorithm"], setting["code_hash"])) not in rows
        ):
            row = [setting["algorithm"], entry_of(setting), setting["code_hash"], "", ""]
            if stored := _stored_code(study, setting):
                manifest = stored[1]
                row[3:] = str(manifest.stored_at(manifest.folder)), listing(manifest.names, 20)
            rows[key] = row
    columns = dict.fromkeys(("Algorithm", "Starts", "Code hash", "Copy", "Files"), "")
    return Table("code", "Your own algorithms", columns, list(rows.values()))


def _stored_code(study: Study, setting: dict[str, Any]) -> tuple[Path, Manifest] | None:
    """Return a folder with the copy of a setting's code, and what that holds."""
    for campaign in study.campaigns if "code_copy" in setting else ():
        with suppress(InputError):
            return campaign.folder, load_manifest(campaign.folder, setting["code_copy"])
    return None


def job_entry(study: Study, setting: int) -> dict[str, Any]:
    """Return a setting as a job's entry, without a target. A user's code is the stored copy."""
    values = study.settings[setting]
    left_out = ("algorithm", "code_hash", "code_copy")
    given = {key: one for key, one in values.items() if one is not None and key not in left_out}
    entry = {job_key(key): one for key, one in given.items() if key != TARGET}
    if "without" in entry and not is_foreign(values):
        entry["without"] = entry["without"].split(", ")
    if stored := _stored_code(study, values):
        home, manifest = stored
        entry["code_folder"] = str(home.resolve() / manifest.stored_at(manifest.folder))
    if "command" in entry:
        entry["command"] = shlex.split(entry["command"])
    return {"name": values["algorithm"], **entry}


def best_job(study: Study, setting: int, folder: Path) -> str:
    """Return a job for one setting.

    Its seeds are new, since those that chose the setting would flatter it. A proof needs only one.
    """
    entry = job_entry(study, setting)
    if "code_folder" in entry:
        entry["code_folder"] = os.path.relpath(entry["code_folder"], folder.resolve())
    guards = study.campaigns[0].plan.guards
    limits = {"hard_time_limit": guards["seconds"], "memory_limit": guards["megabytes"]}
    used = set(study.runs.seed.tolist())
    instances = [
        {
            "path": os.path.relpath(
                snapshots.path_of(home.resolve(), entry.digest), folder.resolve()
            ),
            "name": entry.name,
        }
        for entry, home in zip(study.entries, study.homes, strict=True)
    ]
    unused = [seed for seed in range(len(used) + FOLLOW_UP_SEEDS) if seed not in used]
    algorithm = ALGORITHMS.get(entry["name"])
    seeds = unused[: 1 if algorithm and algorithm.proves else FOLLOW_UP_SEEDS]
    top = {"name": f"{study.campaigns[0].plan.name}-best"}
    top |= {key: one for key, one in limits.items() if one}
    head = tomli_w.dumps(top) + f"seeds = {seeds}\n"
    tables = [f"[[algorithms]]\n{tomli_w.dumps(entry)}"]
    tested = (study.tuning or {}).get("test_instances", [])
    for number, instance in sorted(enumerate(instances), key=lambda one: one[0] in tested):
        key = "test_instances" if number in tested else "instances"
        tables.append(f"[[{key}]]\n{tomli_w.dumps(instance)}")
    lead = "# The best setting of the report, with seeds that it has not seen.\n"
    if tested:
        lead += (
            "# It was tuned on the instances. To run it on the test_instances, swap the two keys.\n"
        )
    return "\n".join([lead + head, *tables])
