"""Large generated graphs."""

import dataclasses

import gsp
from gsp.generators import generate
from tests.benchmarks.measuring import process
from tests.support.commands import GSP


def figures(folder):
    for name, options in (("r = 2", {}), ("r from 1 to 3", {"mixed": True})):
        whole, first, step = [], [], []
        for nodes in (10_000, 100_000):
            instance = generate("geometric", 1, nodes=nodes, **options)
            gsp.write(instance, folder / "instance.stp")
            whole.append(
                process(
                    *GSP, "solve", folder / "instance.stp", "--algorithm", "lns", "--iterations", 0
                )
            )
            first.append(
                min(
                    gsp.solve(dataclasses.replace(instance), "lns", iterations=0).seconds
                    for _ in range(3)
                )
            )
            short, long = (
                gsp.solve(instance, "lns", iterations=count).seconds for count in (1, 100_001)
            )
            step.append(10 * (long - short))
        (small_time, small_memory), (time, memory) = whole
        text = f"{small_time:.1f} to {time:.1f} s, {small_memory:.0f} to {memory:.0f} MB"
        met = time <= 20 * small_time and memory <= min(12 * small_memory, 2048)
        yield (
            f"First design, {name}, whole command",
            text,
            "20 times the time, 12 times the memory",
            met,
        )
        yield (
            f"First design, {name}, gsp.solve alone",
            f"{first[0]:.3f} to {first[1]:.2f} s, {first[1] / first[0]:.0f} times",
            20,
            first[1] <= 20 * first[0],
        )
        yield f"A step of lns, {name}", f"{step[0]:.0f} to {step[1]:.0f} µs", None, None
    for family, nodes, most in (
        ("geometric", 10_000, 0.75),
        ("complete", 1000, 1),
        ("geometric", 100_000, 2),
    ):
        result = gsp.solve(generate(family, 1, nodes=nodes), time_limit=60)
        met = result.seconds <= 63.2 and result.gap <= most
        yield (
            f"auto, {family}, {nodes:,} nodes",
            f"gap {result.gap:.2f} % after {result.seconds:.1f} s",
            f"{most} %",
            met,
        )
    instance = generate("geometric", 1, nodes=30_000)
    without, default = (
        gsp.solve(instance, "lns", time_limit=5, **window).cost for window in ({"window": 0}, {})
    )
    yield (
        "lns without windows, 30,000 nodes, 5 s",
        f"{100 * (without / default - 1):.1f} % dearer",
        None,
        None,
    )
