"""How do I repeat it? Also the job for the first-ranked setting."""

import os
import shlex
from pathlib import Path

import tomli_w

import gsp
from gsp.errors import listing
from runners.reporting.content import Block, Section, Table, Text
from runners.reporting.sections.soundness import platform_name
from runners.reporting.study import Study
from runners.store import snapshots

FOLLOW_UP_SEEDS = 30


def section(study: Study) -> Section:
    """List the jobs, the instances and the platforms."""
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
    command = shlex.join(["gsp", "report", *(str(campaign.folder) for campaign in study.campaigns)])
    blocks.append(
        Text(command, "code", f"The command of this report, with gsp-solver {gsp.__version__}")
    )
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


def best_job(study: Study, setting: int, folder: Path) -> str:
    """Return a job for one setting.

    Its seeds are new, since those that chose the setting would flatter it.
    """
    values = {key: value for key, value in study.settings[setting].items() if value is not None}
    if values.pop("code_hash", None):
        values["code_folder"] = os.path.relpath(values["code_folder"], folder.resolve())
    if "command" in values:
        values["command"] = shlex.split(values["command"])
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
    seeds = unused[:FOLLOW_UP_SEEDS]
    top = {"name": f"{study.campaigns[0].plan.name}-best"}
    top |= {key: one for key, one in limits.items() if one}
    head = tomli_w.dumps(top) + f"seeds = {seeds}\n"
    tables = [f"[[algorithms]]\n{tomli_w.dumps({'name': values.pop('algorithm'), **values})}"]
    tables += [f"[[instances]]\n{tomli_w.dumps(instance)}" for instance in instances]
    return "\n".join(
        [f"# The best setting of the report, with seeds that it has not seen.\n{head}", *tables]
    )
