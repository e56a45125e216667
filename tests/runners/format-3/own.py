from typing import Any

import runners


def run(instance: Any, *, seed: int, time_limit: float | None) -> list:
    runners.record(moves=seed)
    return instance.edges[:2]
