"""Which files are code, and which of them are the user's own."""

import os
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

from gsp.errors import InputError
from runners.plan import PLAN_FILE

SCRIPTS = (".py", ".pyz", ".sh", ".jar", ".jl", ".r", ".js", ".pl", ".rb", ".lua", ".m")
INTERPRETER = re.compile(
    r"(python|pypy|julia|java|node|perl|ruby|Rscript|octave|lua|(ba|da|z)?sh|env|uv)[\d.]*"
)
LAUNCHERS = ("timeout", "nice", "nohup", "setsid", "stdbuf", "taskset", "time")
ELF = b"\x7fELF"
_PROGRAM_STARTS = (b"#!", ELF, b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")  # the last two are Mach-O
_LIBRARY = re.compile(r".*\.(so(\.\d+)*|dylib)")
_SYSTEM = re.compile(r"(/usr(/local)?)?/(s?bin|lib\w*|share)/")


def program_of(words: list[str], folder: Path) -> Path:
    """Return the file that a command starts."""
    found = shutil.which(str(folder / words[0]) if os.sep in words[0] else words[0])
    if found is None and (folder / words[0]).is_file():
        is_path = os.sep in words[0]
        cure = "Make it executable with chmod +x." if is_path else f'Write "./{words[0]}".'
        raise InputError(f'"{words[0]}" cannot be started. {cure}')
    if found is None:
        raise InputError(
            f'The program "{words[0]}" was not found. '
            "Give each word apart; paths start at the job file."
        )
    return Path(found)


def is_tool(path: Path, folder: Path) -> bool:
    """Return whether a program only starts others. Those differ from one machine to the next."""
    is_known = INTERPRETER.fullmatch(path.name) or path.name in LAUNCHERS
    return bool(is_known) and path.parent != folder


def is_code(path: Path) -> bool:
    """Return whether a path is a script, a program or a library, and not data.

    Data that a run writes must not count, or each run would change the hash.
    """
    if not os.path.isfile(path):
        return False
    if path.suffix.lower() in SCRIPTS or _LIBRARY.fullmatch(path.name):
        return True
    with suppress(OSError), open(path, "rb") as file:
        return file.read(4).startswith(_PROGRAM_STARTS)
    return False


def is_installed(path: Path, folder: Path) -> bool:
    """Return whether a file is part of the system or of a Python environment."""
    if _SYSTEM.match(str(path)) and not path.is_relative_to(folder):
        return True
    return any(
        parent.name in ("site-packages", "dist-packages")
        or any(os.path.exists(parent / mark) for mark in ("pyvenv.cfg", "conda-meta", "os.py"))
        for parent in path.parents
        if not folder.is_relative_to(parent)
    )


def is_campaign(folder: Path) -> bool:
    """Return whether a folder is the output of a campaign."""
    return os.path.isfile(folder / PLAN_FILE) and os.path.isdir(folder / "instances")


def is_output(path: Path, folder: Path) -> bool:
    """Return whether a campaign has written a file, also one whose folder is the job's own."""
    below = [parent for parent in path.parents if not folder.is_relative_to(parent)]
    copies = [parent for parent in below if re.fullmatch("[0-9a-f]{16}", parent.name)]
    return any(map(is_campaign, [*below, *(copy.parent.parent for copy in copies)]))


def libraries_of(path: Path, folder: Path, first_folder: str = "") -> list[Path]:
    """Return the shared libraries that the system's loader gives a program, by asking `ldd`."""
    if not shutil.which("ldd"):
        return []
    folders = filter(None, [first_folder, os.environ.get("LD_LIBRARY_PATH")])
    environment = os.environ | {"LD_LIBRARY_PATH": os.pathsep.join(folders)}
    listed = subprocess.run(["ldd", path], capture_output=True, cwd=folder, env=environment).stdout
    return list(map(Path, re.findall(r"(?m)^\t(?:.* => )?(.*/.*) \(0x", os.fsdecode(listed))))
