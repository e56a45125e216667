"""What do the solvers prove themselves?"""

from gsp.errors import counted
from gsp.model.result import percent_gap
from runners.reporting.content import Block, Section, Table, Text
from runners.reporting.study import Study

MOST_ANSWERS = 6
MOST_ROWS = 1000
COLUMNS = {
    "Instance": "",
    "Setting": "",
    "Runs": ",d",
    "Proven": ",d",
    "Cost": ".10g",
    "Lower bound": ".10g",
    "Own gap %": ".3f",
    "Root bound": ".10g",
    "Nodes": ",.0f",
    "Seconds": ".3f",
}


def sections(study: Study) -> list[Section]:
    """Return the section, if any run has a bound."""
    runs = study.runs[study.runs.lower_bound.notna() & study.runs.cost.notna()]
    if not len(runs):
        return []
    own_gap = list(map(percent_gap, runs.cost, runs.lower_bound))
    runs = runs.assign(own_gap=own_gap, proven=runs.status == "optimal").astype({"own_gap": float})
    figures = ["cost", "lower_bound", "own_gap", "root_bound", "branch_nodes", "seconds"]
    cells = runs.groupby(["instance", "setting"]).agg(
        runs=("cost", "size"),
        proven=("proven", "sum"),
        **{name: (name, "mean") for name in figures},
    )
    blocks: list[Block] = []
    for setting, own in list(cells.groupby("setting"))[:MOST_ANSWERS]:
        answer = f"“{study.labels[setting]}” proves the optimum of {(own.proven > 0).sum():,} of "
        answer += counted(study.runs.instance[study.runs.setting == setting].nunique(), "instance")
        if len(gaps := own.own_gap[own.proven == 0].dropna()):
            answer += f". On the others it ends {gaps.mean():.3g} % above its own bound on average"
            answer += f", and at most {gaps.max():.3g} %"
        blocks.append(Text(f"{answer}.", "answer"))
    rows = [
        [study.names[instance], study.labels[setting], *values]
        for (instance, setting), *values in cells.itertuples()
    ]
    caption = (
        "Means over the runs that have a bound. The own gap is the percent by which a run's cost "
        "is above its own bound. The root bound is the one before branching, which split so many "
        "nodes."
    )
    table = Table("bounds", caption, COLUMNS, rows, list(range(min(len(rows), MOST_ROWS))))
    return [Section("proofs", "What do the solvers prove themselves?", [*blocks, table])]
