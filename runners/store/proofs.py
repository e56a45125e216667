"""The folder of `gsp prove`. Its database holds all that counts; the other files are copies.

Parts would not do, since they only grow, and a tree drops as many nodes as it makes. One
transaction replaces the nodes of a slice and stores its design, so after any kill the open nodes
still hold each design that beats the stored one.
"""

import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gsp.errors import InputError
from gsp.model.instance import Instance
from gsp.solvers.slices.outcome import OpenNode
from runners.plan import FORMAT, PLAN_FILE, check_format

DATABASE = "tree.sqlite"
STATUS_FILE = "proof.json"
DESIGN_FILE = "design.json"
INSTANCE_FILE = "instance.stp"
FILES = DATABASE, STATUS_FILE, DESIGN_FILE, INSTANCE_FILE
# With an exclusive lock, the log needs no shared memory, and so works on a network's file system.
SETUP = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA auto_vacuum = FULL;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA secure_delete = OFF;
CREATE TABLE IF NOT EXISTS state (key TEXT PRIMARY KEY, value);
CREATE TABLE IF NOT EXISTS nodes (id INTEGER PRIMARY KEY, tree, bound, is_diving, crc, content);
CREATE TABLE IF NOT EXISTS pieces (id INTEGER PRIMARY KEY, content);
"""


def check_folder(folder: Path) -> None:
    """Refuse a folder in which a new proof would overwrite anything, or mix with a campaign."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is no folder. Choose another --folder.")
    for name in () if (folder / DATABASE).exists() else (*FILES, PLAN_FILE):
        if (folder / name).exists():
            raise InputError(f"{folder} has a {name}, but no {DATABASE}. Choose another --folder.")


class ProofStore:
    """Values by their keys, the open nodes by their tree, and the pieces of a certificate.

    Threads must take turns at it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with self._explained():
            self._database = sqlite3.connect(folder / DATABASE, check_same_thread=False)

    def begin(self, instance: Instance) -> None:
        """Take the lock, and make the proof of an instance unless that is what it holds."""
        folder = self.folder
        with self._explained():
            self._database.executescript(SETUP)
        if self.get("format") is None:
            with self.transaction():
                self.put(format=FORMAT, instance=instance.name, instance_hash=instance.digest)
        check_format(self.get("format"), folder / DATABASE)
        if self.get("instance_hash") != instance.digest:
            raise InputError(
                f"{folder} holds a proof for {self.get('instance')}, with other links, "
                "requirements or options than these. Choose another --folder, or go on with "
                f"{folder / INSTANCE_FILE} as the instance."
            )

    def close(self) -> None:
        """Give up the lock."""
        self._database.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            cure = "What was saved is whole. Free some space, or copy the folder elsewhere."
            raise InputError(
                f"{self.folder / DATABASE}: cannot be used ({error}). {cure}"
            ) from None
        except sqlite3.DatabaseError as error:
            raise self._damaged(str(error)) from None

    def _damaged(self, cause: str) -> InputError:
        cure = "Restore it, or choose another --folder."
        return InputError(f"{self.folder / DATABASE} is damaged ({cause}). {cure}")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Store all of the enclosed changes, or none."""
        with self._explained(), self._database:
            yield

    def _rows(self, query: str, *values: Any) -> list[Any]:
        with self._explained():
            return self._database.execute(query, values).fetchall()

    def get(self, key: str, default: Any = None) -> Any:
        """Return a value."""
        rows = self._rows("SELECT value FROM state WHERE key = ?", key)
        return rows[0][0] if rows and rows[0][0] is not None else default

    def put(self, **values: Any) -> None:
        """Set values."""
        self._database.executemany("REPLACE INTO state VALUES (?, ?)", values.items())

    def entries(self, tree: str) -> list[tuple[float, int, bool]]:
        """Return the bound, id and `is_diving` of each open node. None may be missing."""
        rows = self._rows("SELECT bound, id, is_diving FROM nodes WHERE tree = ?", tree)
        if len(rows) != self.count(tree):
            raise self._damaged(f"it has {len(rows):,} of its {self.count(tree):,} open nodes")
        return rows

    def count(self, tree: str) -> int:
        """Return the number of open nodes."""
        return self.get(f"{tree}_nodes", 0)

    def node(self, number: int) -> OpenNode:
        """Return the node of an id."""
        query = "SELECT crc, bound, is_diving, content FROM nodes WHERE id = ?"
        crc, *fields = self._rows(query, number)[0]
        if crc != zlib.crc32(fields[-1]):
            raise self._damaged(f"node {number} was altered")
        return OpenNode(*fields)

    def replace(self, tree: str, old: list[int], new: Iterable[OpenNode]) -> list[int]:
        """Remove the nodes of some ids, add others, and return the ids of those."""
        insert = "INSERT INTO nodes (tree, crc, bound, is_diving, content) VALUES (?, ?, ?, ?, ?)"
        rows = [(tree, zlib.crc32(node.content), *node) for node in new]
        self._database.executemany("DELETE FROM nodes WHERE id = ?", zip(old))
        ids = [self._database.execute(insert, row).lastrowid or 0 for row in rows]
        self.put(**{f"{tree}_nodes": self.count(tree) + len(ids) - len(old)})
        return ids

    def drop(self, tree: str) -> None:
        """Forget a tree."""
        self._database.execute("DELETE FROM nodes WHERE tree = ?", (tree,))
        self.put(**{f"{tree}_nodes": 0, f"{tree}_core": None})

    def add_piece(self, content: bytes) -> None:
        """Keep a piece of the certificate."""
        self._database.execute("INSERT INTO pieces (content) VALUES (?)", (content,))
        self.put(piece_bytes=self.get("piece_bytes", 0) + len(content))

    def pieces(self) -> list[bytes]:
        """Return them in the order in which they came."""
        return [content for (content,) in self._rows("SELECT content FROM pieces ORDER BY id")]
