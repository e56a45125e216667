"""How a proof stands, as its folder tells anyone who asks, also while it runs."""

import json
import time
from dataclasses import asdict, dataclass
from pathlib import Path

from gsp.errors import InputError, counted
from gsp.files import write_output
from runners.plan import FORMAT, check_format
from runners.progress import duration
from runners.store.proofs import STATUS_FILE

STALE_SECONDS = 60  # after which the command that wrote the file counts as killed


@dataclass(frozen=True)
class Status:
    """The fields of proof.json."""

    instance: str
    status: str
    cost: float | None
    lower_bound: float | None
    gap: float | None
    open_nodes: int  # a root counts as one
    branch_nodes: int
    seconds: float  # of all commands so far
    busy_workers: int
    certificate_nodes: int  # the open ones of the plain proof
    certified_bound: float | None

    def save(self, folder: Path) -> None:
        """Write the file."""
        fields = {"format": FORMAT, "saved": time.time()} | asdict(self)
        write_output(folder / STATUS_FILE, json.dumps(fields, indent=1).encode())

    @classmethod
    def load(cls, folder: Path) -> "Status":
        """Read it."""
        path = folder / STATUS_FILE
        try:
            fields = json.loads(path.read_bytes())
            check_format(fields.pop("format"), path)
            is_stale = time.time() - fields.pop("saved") > STALE_SECONDS
            return cls(**fields | ({"busy_workers": 0} if is_stale else {}))
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{path}: the file is missing or damaged. Run gsp prove again, which restores it."
            ) from None

    def work(self) -> list[str]:
        """Return the words for the open nodes and the workers."""
        nodes = counted(self.open_nodes, "open node")
        if self.certificate_nodes:
            nodes += f", {self.certificate_nodes:,} for the certificate"
        return [nodes, counted(self.busy_workers, "busy worker")]

    def describe(self) -> str:
        """Return the lines of `gsp status`."""
        spent = f"{counted(self.branch_nodes, 'node')} split in {duration(self.seconds)}"
        lines = [f"{self.instance}: {self.status} ({spent})"]
        if self.cost is not None:
            gap = "" if self.gap is None else f", gap {self.gap:.3g} %"
            lines.append(f"Cost {self.cost:.12g}, bound {self.lower_bound or 0:.12g}{gap}.")
        if self.certified_bound is not None:
            lines.append(f"Certified bound {self.certified_bound:.12g}.")
        return "\n".join([*lines, f"{', '.join(self.work())}."])
