"""Output folders with made-up results, for reports that real runs would take too long to give."""

import sys
from pathlib import Path
from unittest import mock

import numpy as np

import gsp
import runners
from gsp.generators import generate
from runners import campaign, machine
from runners.store.parts import PartWriter


def made_up_campaign(folder, instances, algorithms, seeds, outcome, names=None, nodes=12):
    """`outcome(instance, setting, seed)` gives a run's cost, its columns, or None for no run."""
    entries, designs = [], {}
    for number in range(instances):
        instance = generate("geometric", number, nodes=nodes)
        gsp.write(instance, folder / f"{number}.stp")
        name = names[number] if names else f"net-{number}"
        entries.append(f"{{ path = '{number}.stp', name = '{name}' }}")
        designs[name] = (
            number,
            [
                [str(u), str(v), cost]
                for u, v, cost in gsp.solve(instance, "lns", iterations=0).edges
            ],
        )
    (folder / "job.toml").write_text(
        f"instances = [{', '.join(entries)}]\nseeds = {seeds}\n[[algorithms]]\n{algorithms}\n"
    )
    prepared = campaign.prepare(folder / "job.toml", folder / "out")
    campaign.open_folder(prepared)
    plan, writer = prepared.plan, PartWriter(folder / "out")
    for run in range(plan.size):
        entry, setting, seed = plan.run(run)
        number, edges = designs[entry.name]
        if (row := outcome(number, setting, seed)) is not None:
            row = row if isinstance(row, dict) else {"cost": row}
            row = {"status": "feasible", "seconds": 1.0, "message": "", "na": 8, "nf": 2} | row
            if "cost" in row:
                trace = (
                    row["seconds"] * np.geomspace(0.01, 1, 20),
                    row["cost"] * np.linspace(1.5, 1, 20),
                    [None] * 20,
                )
                row = {"edges": tuple(zip(*edges, strict=True)), "trace": trace} | row
            writer.add(
                machine.provenance()
                | setting
                | {"run_id": f"{plan.ids[run]:016x}", "seed": seed, "finished": run + 1}
                | row
            )
            writer.save_if_due()
    writer.save()
    return folder / "out"


def trusting_report(folders):
    """Write a report that does not mind that the made-up costs are not those of the designs."""
    with mock.patch("runners.reporting.bases.design_fault", return_value=""):
        return runners.report(folders)


if __name__ == "__main__":
    trusting_report(Path(sys.argv[1]))
