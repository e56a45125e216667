"""Find the files of a user's algorithm, without importing or running any of them."""

import glob
import os
import re
import shlex
import shutil
import sys
from collections import deque
from contextlib import suppress
from enum import IntEnum
from importlib.util import find_spec
from pathlib import Path

from gsp.errors import InputError
from runners.usercode import programs
from runners.usercode.python_files import (
    ANCHOR,
    Import,
    Mentions,
    import_statements,
    is_python,
    module_files,
    split_function,
    syntax_of,
)

MOST_SCRIPT_BYTES = 4 << 20
_PATH_WORD = re.compile(r"[\w./+*@~-]{1,300}")


class Reach(IntEnum):
    """How running code comes to a file. Of several ways, the highest counts."""

    COPY = 0  # we hand it the copy, or it looks beside a file of the copy
    WORKING_FOLDER = 1  # by a relative path
    PLACE = 2  # by an absolute path, which we cannot turn to the copy


class Finder:
    """Follows imports, the words of scripts, and the libraries of programs, breadth first."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: dict[Path, Reach] = {}
        self.started: dict[str, Path] = {}  # the words of the entry that name a file
        self.search: dict[str, list[Path]] = {}  # folders by environment variable
        self.is_opaque = False  # whether it starts something that we cannot read
        self._is_function = False
        self._queue: deque[Path] = deque()
        self._python_path: dict[Path, Reach] = {}

    def add_function(self, spec: str) -> None:
        """Start from a function."""
        self._is_function = True
        where, _ = split_function(spec)
        if where.endswith(".py"):
            path = (self.folder / where).resolve()
            if not path.is_file():
                raise InputError(f'"{where}" was not found. Paths are relative to the job file.')
            self._start(where, path)
            return
        self._python_path[self.folder] = Reach.COPY
        files = self._add_module(where, Reach.COPY, also_installed=True)
        stems = [one.parent.name if one.stem == "__init__" else one.name for one in files[-1:]]
        if [stem.partition(".")[0] for stem in stems] != where.split(".")[-1:]:
            raise InputError(f'"{where}" was not found. Install it, or put it by the job.')
        self.started[where] = files[-1]

    def add_command(self, command: str) -> None:
        """Start from a command."""
        words = shlex.split(command)
        program = programs.program_of(words, self.folder)
        is_tool = programs.is_tool(program, self.folder)
        self.is_opaque = not program.name.startswith(("python", "pypy"))
        if not is_tool and os.sep in words[0]:
            self._start(words[0], program.resolve())
        elif not is_tool:
            self._add_searched("PATH", program, also_installed=True)
        for number, word in enumerate(words[1:]):
            path = self.folder / word
            is_script = path.suffix.lower() in programs.SCRIPTS
            is_interpreted = is_tool and number == 0
            if os.path.isfile(path):
                is_code = is_script or (os.sep in word and programs.is_code(path))
                if (is_code or is_interpreted) and not programs.is_tool(path, self.folder):
                    self._start(word, path.resolve())
            elif is_interpreted and is_script and not re.search(r"^-|[{=]", word):
                raise InputError(f'"{word}" was not found. Paths are relative to the job file.')
        others = [word for word in words[1:] if word not in self.started]
        self._add_words(" ".join([program.name * is_tool, *others]), self.folder, Reach.COPY)

    def add_pattern(self, pattern: str, job: Path | None) -> None:
        """Add what a pattern of the key `code` matches. A folder stands for all in it.

        The job file is no code, or more seeds would make all rows again.
        """
        written = os.path.expanduser(pattern)
        if os.path.isdir(self.folder / written):
            written = os.path.join(glob.escape(written), "**")
        matches = sorted(glob.glob(written, root_dir=self.folder, recursive=True))
        paths = [self._absolute(match) for match in matches if "__pycache__" not in match]
        paths = [path for path in paths if path.is_file() and self._is_own(path)]
        if not paths:
            raise InputError(
                f'code has "{pattern}", which matches no file of your own. '
                "Paths are relative to the job file."
            )
        for path in paths:
            if not job or path.resolve() != job.resolve():
                self._add(path, Reach.WORKING_FOLDER)

    def follow(self) -> None:
        """Add all that the files so far lead to."""
        folder_count = -1
        # A file may add to sys.path what an earlier one imports from.
        while folder_count < len(self._python_path):
            folder_count = len(self._python_path)
            self._queue = deque(self.files)
            while self._queue:
                self._follow(self._queue.popleft())

    def _absolute(self, path: str | Path) -> Path:
        return Path(os.path.normpath(self.folder / path))

    def _is_own(self, path: Path) -> bool:
        is_installed = programs.is_installed(path, self.folder)
        return not is_installed and not programs.is_output(path, self.folder)

    def _add(self, path: Path, reach: Reach) -> None:
        if reach > self.files.get(path, -1):
            self.files[path] = reach
            self._queue.append(path)

    def _start(self, word: str, path: Path) -> None:
        self.started[word] = path
        self._add(path, Reach.COPY)
        self._python_path.setdefault(path.parent, Reach.COPY)

    def _add_searched(self, variable: str, path: Path, also_installed: bool = False) -> None:
        """Add a file that is found through a variable, which will name its copy's folder first."""
        path = self._absolute(path)
        if self._is_own(path):
            self._search_in(variable, path.parent)
        if self._is_own(path) or also_installed:
            self._add(path, Reach.COPY)

    def _search_in(self, variable: str, folder: Path) -> None:
        if folder not in self.search.setdefault(variable, []):
            self.search[variable].append(folder)

    def _follow(self, path: Path) -> None:
        try:
            with open(path, "rb") as file:
                content = file.read(MOST_SCRIPT_BYTES)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be read ({error.strerror}). Check its permissions."
            ) from None
        reach = self.files[path]
        if is_python(path, content):
            self._follow_python(path, content, reach)
        elif content.startswith(programs.ELF):
            self._follow_program(path, reach)
        elif b"\0" not in content and (programs.is_code(path) or path in self.started.values()):
            text = re.sub(r"(?m)(^|\s)#.*", "", content.decode(errors="replace"))
            self._add_words(text, path.parent, reach)

    def _follow_python(self, path: Path, content: bytes, reach: Reach) -> None:
        tree = syntax_of(content)
        mentions = Mentions(path, tree)
        for text in mentions.search_folders:
            folder, way = self._locate(text, reach)
            if os.path.isdir(folder):  # a function's process turns all of sys.path to the copy
                self._python_path.setdefault(folder, Reach.COPY if self._is_function else way)
        for one in (*import_statements(tree), *mentions.imports):
            self._add_import(one, path, reach)
        for text in mentions.texts:
            for word in {text, *text.split()[:20]} if len(text) < 1000 else ():
                self._add_named(*self._locate(word, reach))
                if not os.path.isabs(word) and "\0" not in word:
                    self._add_named(self._absolute(path.parent / word), Reach.WORKING_FOLDER)

    def _locate(self, text: str, reach: Reach) -> tuple[Path, Reach]:
        """Return the path that a text in a file names, given how that file is reached."""
        if text.startswith(ANCHOR):
            return self._absolute(text.removeprefix(ANCHOR)), reach
        return self._absolute(text), Reach.PLACE if os.path.isabs(text) else Reach.WORKING_FOLDER

    def _add_named(self, path: Path, reach: Reach) -> None:
        if programs.is_code(path) and self._is_own(path):
            self._add(path, reach)

    def _add_import(self, wanted: Import, importer: Path, reach: Reach) -> None:
        top = wanted.name.partition(".")[0]
        is_own = self._is_own(importer)
        if wanted.level:
            package = importer.parents[min(wanted.level, len(importer.parents)) - 1]
            files = module_files(wanted.name, package)
        elif top in ("gsp", "runners", ""):
            return
        elif is_own and not os.path.exists(importer.with_name("__init__.py")):
            files = module_files(wanted.name, importer.parent)
        else:
            files = []
        for path in files:
            self._add(path, reach)
        if not files and not wanted.level and (is_own or top in importer.parts):
            self._add_module(wanted.name, reach, also_installed=not is_own)

    def _add_module(self, name: str, reach: Reach, also_installed: bool) -> list[Path]:
        """Add a module from the folders that the code adds, or else from our own sys.path."""
        places = {folder: max(reach, way) for folder, way in self._python_path.items()}
        outside = [folder for folder in _homes_of(name.partition(".")[0]) if folder not in places]
        for folder in (*places, *outside):
            if files := module_files(name, folder):
                is_own = self._is_own(files[0])
                if is_own and folder in outside:
                    self._search_in("PYTHONPATH", folder)
                for path in files if is_own or also_installed else ():
                    self._add(path, places.get(folder, Reach.COPY))
                return files
        return []

    def _follow_program(self, path: Path, reach: Reach) -> None:
        """The loader looks in RPATH, then in LD_LIBRARY_PATH, then in RUNPATH."""
        needed, rpath, runpath = programs.libraries_of(path)
        variable = list(filter(None, os.environ.get("LD_LIBRARY_PATH", "").split(":")))
        for name in needed:
            for written in [""] if os.sep in name else (*rpath, *variable, *runpath):
                anchored = re.sub(r"\$\{?ORIGIN\}?", lambda _: f"{ANCHOR}{path.parent}", written)
                library, way = self._locate(os.path.join(anchored, name), reach)
                if os.path.isfile(library):
                    if written and written not in rpath:
                        self._add_searched("LD_LIBRARY_PATH", library)
                    else:
                        self._add_named(library, way)
                    break

    def _add_words(self, text: str, home: Path, reach: Reach) -> None:
        """Add the code that the words of a command or a script may name.

        A word may follow a variable, as in "$HERE/solver", or a `cd` to another word.
        """
        words = list(dict.fromkeys(_PATH_WORD.findall(re.sub(r"\$\w+", " ", text))))
        relative = [word.lstrip("/") for word in words]
        starts = [self._absolute(base / word) for base in (self.folder, home) for word in relative]
        folders = dict.fromkeys([self.folder, home, *filter(os.path.isdir, starts)])
        way = max(reach, Reach.WORKING_FOLDER)
        for word in words:
            for folder in folders:
                self._add_named(self._absolute(folder / word.lstrip("/")), way)
            if word.startswith(("/", "~/")):
                self._add_named(self._absolute(os.path.expanduser(word)), Reach.PLACE)
            found = None if os.sep in word else shutil.which(word)
            if found and not programs.is_tool(Path(found), self.folder):
                self._add_searched("PATH", Path(found))
        for module in re.findall(r"python\S*\s(?:.*\s)?-m\s+([\w.]+)", text):
            self._python_path.setdefault(self.folder, Reach.WORKING_FOLDER)
            self._add_module(f"{module}.__main__", reach, also_installed=True)
        if any(os.path.basename(word) == "java" for word in words):
            self._add_classes(words, list(folders), way)

    def _add_classes(self, words: list[str], folders: list[Path], reach: Reach) -> None:
        """Add the class path: the classes under the folder of the main class, and `lib/*`."""
        for folder in folders:
            for word in words:
                found = []
                if os.path.isfile(folder / f"{word.replace('.', '/')}.class"):
                    found = sorted(folder.rglob("*.class"))
                elif word.endswith("/*"):
                    found = sorted((folder / word[:-2]).glob("*.jar"))
                for path in filter(self._is_own, map(self._absolute, found)):
                    self._add(path, reach)


def _homes_of(top: str) -> list[Path]:
    """Return the folders in which this process would find a top-level module."""
    with suppress(ImportError, ValueError):
        if top not in sys.stdlib_module_names and (spec := find_spec(top)):
            places = spec.submodule_search_locations or [spec.origin or ""]
            return [Path(place).absolute().parent for place in places if os.path.exists(place)]
    return []
