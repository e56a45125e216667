"""A GeoPackage as the SQLite database it is: what it may make GDAL do, and whose its layers are.

A schema can hold programs. A virtual table opens other files. A view or a computed column may run
for ever, or call the functions that GDAL adds to SQLite, some of which open files and addresses.
Python's SQLite has none of those functions, so it does all such computing here, and GDAL gets plain
tables.
"""

import re
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from gsp.errors import InputError
from gsp.formats.maps.files.projections import check_names_no_file
from gsp.model import limits

MARK = "Made by gsp-solver"  # the description of our layers
VIEW_SECONDS = 2.0  # for all views of a small file
VIEW_BYTES_PER_SECOND = 20e6  # by which a larger file gets more
VIEW_GROWTH = 100  # times the file's size that its views may fill
_COMPUTED_COLUMN = 2  # in the column "hidden" of SQLite's table_xinfo
# SQLite stores each statement with this very start. The modules for indexes use only tables of the
# same file.
_PLAIN_STATEMENT = re.compile(
    r"CREATE (TABLE|VIEW|TRIGGER|(UNIQUE )?INDEX) "
    r"""|CREATE VIRTUAL TABLE ("[^"]*"|'[^']*'|\w+)\s+(?i:USING\s+(rtree|fts[345]))\s*\("""
)


def make_plain(path: Path, place: str) -> dict[str, str]:
    """Turn the views of our copy of a file into tables.

    Return the layers that could not be computed, each with the cause. They are left empty.
    """
    size = path.stat().st_size
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        _check_schema(database, place)
        computed = _computed_tables(database)
        layers = dict(
            database.execute("SELECT lower(table_name), column_name FROM gpkg_geometry_columns")
        )
        database.executescript("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF")
        _limit_size(database, size)
        deadline = time.monotonic() + VIEW_SECONDS + size / VIEW_BYTES_PER_SECOND
        faults = {}
        for name in computed:
            is_layer = name.lower() in layers
            if is_layer and (cause := _compute(database, name, layers[name.lower()], deadline)):
                faults[name] = cause
        for name, kind in computed.items():
            database.execute(f"DROP {kind} {_quoted(name)}")
        database.execute("PRAGMA legacy_alter_table = ON")  # renames without a look at the triggers
        for name in computed:
            if name.lower() in layers:
                database.execute(f"ALTER TABLE {_draft(name)} RENAME TO {_quoted(name)}")
    return faults


def _check_schema(database: sqlite3.Connection, place: object) -> None:
    for name, statement in database.execute("SELECT name, sql FROM sqlite_master").fetchall():
        if statement and not _PLAIN_STATEMENT.match(statement):
            cause = f'"{name}" is a virtual table, which could open other files'
            raise InputError(f"{place}: {cause}. Export the layers to a new GeoPackage.")
    for name in _computed_tables(database):
        own_tables = "gpkg_(contents|spatial_ref_sys|geometry_columns|extensions|ogr_)"
        if re.match(own_tables, name.lower()):
            cause = f'"{name}" is computed, and must be a plain table'
            raise InputError(f"{place}: {cause}. Export the layers to a new GeoPackage.")
    for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
        check_names_no_file(" ".join(_text(cell) for cell in row), place)


def _text(cell: object) -> str:
    return cell.decode("latin-1") if isinstance(cell, bytes) else str(cell)


def _computed_tables(database: sqlite3.Connection) -> dict[str, str]:
    """Return the views and the tables with computed columns, each with its kind in SQL."""
    computed = {}
    schema = database.execute("SELECT name, sql FROM sqlite_master WHERE sql NOT NULL").fetchall()
    for name, statement in schema:
        if statement.startswith("CREATE VIEW"):
            computed[name] = "VIEW"
        elif statement.startswith("CREATE TABLE"):
            columns = database.execute("SELECT hidden FROM pragma_table_xinfo(?)", [name])
            if (_COMPUTED_COLUMN,) in columns.fetchall():
                computed[name] = "TABLE"
    return computed


def _limit_size(database: sqlite3.Connection, size: int) -> None:
    page_size = database.execute("PRAGMA page_size").fetchone()[0]
    room = size + min(VIEW_GROWTH * size, limits.UNPACKED_BYTES)
    database.execute(f"PRAGMA max_page_count = {room // page_size}")
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, min(size, 2**30))


def _compute(database: sqlite3.Connection, name: str, geometry: str, deadline: float) -> str | None:
    """Store the rows of a view in its draft. Return the cause if that fails."""
    first_columns = f"fid INTEGER PRIMARY KEY, {_quoted(geometry)} GEOMETRY"
    database.execute(f"CREATE TABLE {_draft(name)} ({first_columns})")
    try:
        kept = [_quoted(geometry)]
        declared = database.execute("SELECT name, type FROM pragma_table_xinfo(?)", [name])
        for column, kind in declared.fetchall():
            if column.lower() not in ("fid", geometry.lower()):
                plain_kind = kind if re.fullmatch(r"\w+(\(\d+\))?", kind) else "TEXT"
                database.execute(f"ALTER TABLE {_draft(name)} ADD {_quoted(column)} {plain_kind}")
                kept.append(_quoted(column))
        columns = ", ".join(kept)
        database.set_progress_handler(lambda: time.monotonic() > deadline, 1000)
        rows = f"SELECT {columns} FROM {_quoted(name)}"
        database.execute(f"INSERT INTO {_draft(name)} ({columns}) {rows}")
    except sqlite3.Error as error:
        is_endless = error.sqlite_errorcode in (sqlite3.SQLITE_INTERRUPT, sqlite3.SQLITE_FULL)
        return "it does not seem to end" if is_endless else str(error)
    finally:
        database.set_progress_handler(None, 0)
    return None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _draft(name: str) -> str:
    return _quoted(f"gsp draft {name}")


def check_takes_layer(path: Path, layer: str) -> None:
    """Refuse an existing file in which writing this layer could harm what we did not make."""
    # Some edits are not in the file yet.
    if Path(f"{path}-wal").exists() or Path(f"{path}-journal").exists():
        raise InputError(
            f"{path} is open in another program. Close it there, or choose another name."
        )
    if not path.exists() or not path.stat().st_size:
        return
    try:
        with closing(_read_only(path)) as database:
            _check_schema(database, path)
            query = "SELECT name FROM sqlite_master WHERE lower(name) = ?"
            namesake = database.execute(query, [layer]).fetchone()
            if namesake and not _is_ours(database, layer):
                cause = f'it has a layer "{namesake[0]}" that gsp-solver did not make'
                raise InputError(f"{path}: {cause}. Rename that layer, or choose another file.")
    except sqlite3.Error as error:
        cause = f"this is no sound GeoPackage ({error}), so no layer is added to it"
        raise InputError(f"{path}: {cause}. Choose another name.") from None


def _is_ours(database: sqlite3.Connection, layer: str) -> bool:
    """Releases up to 0.4.0 left no mark.

    They wrote version 1.2, with one layer that began with these columns.
    """
    descriptions = dict(database.execute("SELECT table_name, description FROM gpkg_contents"))
    if descriptions.get(layer) == MARK:
        return True
    columns = [
        name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [layer])
    ]
    is_of_map = columns[2:7] == ["source", "target", "kind", "length_km", "cost"]
    is_of_graph = columns[2:] == ["source", "target", "cost"] and len(descriptions) == 1
    version = database.execute("PRAGMA user_version").fetchone()[0]
    return version == 10200 and (is_of_map or is_of_graph)


def table_names(path: Path) -> set[str]:
    """Return all tables and views of a file."""
    with closing(_read_only(path)) as database:
        rows = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
        return {name for (name,) in rows}


def _read_only(path: Path) -> sqlite3.Connection:
    """As immutable, a file gets no lock and no journal beside it."""
    return sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)
