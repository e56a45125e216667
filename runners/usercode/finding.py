"""Find the files of a user's algorithm, without importing or running any of them."""

import glob
import os
import re
import shlex
import shutil
import sys
import tempfile
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum
from importlib.util import find_spec
from pathlib import Path

from gsp.errors import InputError
from runners.usercode import programs
from runners.usercode.python_files import (
    Import,
    import_statements,
    is_python,
    module_files,
    quoted_texts,
    split_function,
    syntax_of,
)

MOST_SCRIPT_BYTES = 4 << 20
# How far a path that is put together from words may lead: above a Python file, and below a folder.
FOLDERS_UP = 3
FOLDERS_DOWN = 3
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
        self._add_script(" ".join([program.name * is_tool, *others]), self.folder, Reach.COPY)

    def add_pattern(self, pattern: str, job: Path | None) -> list[Path]:
        """Add and return what a pattern of the key `code` matches. A folder stands for all in it.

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
        paths = [path for path in paths if not job or path.resolve() != job.resolve()]
        for path in paths:
            self._add(path, Reach.WORKING_FOLDER)
        return paths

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
            self._follow_program(path)
        elif b"\0" not in content and (programs.is_code(path) or path in self.started.values()):
            text = re.sub(r"(?m)(^|\s)#.*", "", content.decode(errors="replace"))
            self._add_script(text, path.parent, reach)

    def _follow_python(self, path: Path, content: bytes, reach: Reach) -> None:
        """What it has in quotes counts as the words of a script do. Nothing is evaluated."""
        tree = syntax_of(content)
        texts = quoted_texts(tree)
        words = [*texts, *_words_of(" ".join(texts))]
        homes = path.parents[: FOLDERS_UP + 1] if b"__file__" in content else [path.parent]
        folders = self._folders(words, homes, reach)
        if re.search(rb"sys\.path|addsitedir|from sys import", content):
            for folder, way in folders.items():
                # A function's process turns all of sys.path to the copy.
                self._python_path.setdefault(folder, Reach.COPY if self._is_function else way)
        imports = import_statements(tree)
        if re.search(rb"import_module|__import__", content):
            imports += [Import(0, text) for text in texts if re.fullmatch(r"\w[\w.]*", text)]
        for one in imports:
            self._add_import(one, path, reach)
        self._add_words(words, folders)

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
        """Add a module from each folder that the code may add, or else from our own sys.path."""
        places = {folder: max(reach, way) for folder, way in self._python_path.items()}
        outside = [folder for folder in _homes_of(name.partition(".")[0]) if folder not in places]
        found: list[Path] = []
        for folder in (*places, *outside):
            if found and folder in outside:
                break
            if files := module_files(name, folder):
                is_own = self._is_own(files[0])
                if is_own and folder in outside:
                    self._search_in("PYTHONPATH", folder)
                for path in files if is_own or also_installed else ():
                    self._add(path, places.get(folder, Reach.COPY))
                found = found or files
        return found

    def _follow_program(self, path: Path) -> None:
        """A run can be turned to a library's copy if LD_LIBRARY_PATH wins over its place."""
        libraries = programs.libraries_of(path, self.folder)
        own = [one for one in libraries if self._is_own(self._absolute(one))]
        if not own:
            return
        with tempfile.TemporaryDirectory() as folder:
            for name, library in {one.name: self._absolute(one) for one in own}.items():
                Path(folder, name).symlink_to(library)
            with_links = programs.libraries_of(path, self.folder, folder)
        for library in own:
            if Path(folder, library.name) in with_links:
                self._add_searched("LD_LIBRARY_PATH", library)
            else:
                way = Reach.PLACE if library.is_absolute() else Reach.WORKING_FOLDER
                self._add(self._absolute(library), way)

    def _folders(self, words: list[str], homes: Sequence[Path], reach: Reach) -> dict[Path, Reach]:
        """Return the folders that a word may start from: the homes, and those that others name."""
        way = max(reach, Reach.WORKING_FOLDER)
        folders = dict.fromkeys([self.folder, *homes], way)
        absolute = [os.path.expanduser(word) for word in words if re.match(r"~?/\w", word)]
        for path in map(self._absolute, filter(os.path.isdir, absolute)):
            folders.setdefault(path, Reach.PLACE)
        newest = list(folders)
        for _ in range(FOLDERS_DOWN):
            below = {one: folders[base] for base in newest for one in self._named(words, base)}
            newest = [one for one in below if one not in folders and os.path.isdir(one)]
            folders |= {one: below[one] for one in newest}
        return folders

    def _named(self, words: list[str], folder: Path) -> list[Path]:
        """Return the paths in a folder that some words may name, as "/solver" in "$HERE/solver"."""
        try:
            names = {".", "..", *os.listdir(folder)}
        except OSError:
            return []
        relative = dict.fromkeys(word.lstrip("/") for word in words)
        return [self._absolute(folder / one) for one in relative if one.split("/")[0] in names]

    def _add_words(self, words: list[str], folders: dict[Path, Reach]) -> None:
        """Add the code that some words may name, from any of the folders."""
        for folder, way in folders.items():
            for path in self._named(words, folder):
                self._add_named(path, way)
        for word in dict.fromkeys(words):
            if word.startswith(("/", "~/")):
                self._add_named(self._absolute(os.path.expanduser(word)), Reach.PLACE)
            found = None if os.sep in word else shutil.which(word)
            if found and not programs.is_tool(Path(found), self.folder):
                self._add_searched("PATH", Path(found))
        if any(os.path.basename(word) == "java" for word in words):
            self._add_classes(words, list(folders), folders[self.folder])

    def _add_script(self, text: str, home: Path, reach: Reach) -> None:
        """Add the code that a command or a script may start."""
        words = _words_of(text)
        self._add_words(words, self._folders(words, [home], reach))
        for module in re.findall(r"python\S*\s(?:.*\s)?-m\s+([\w.]+)", text):
            self._python_path.setdefault(self.folder, Reach.WORKING_FOLDER)
            self._add_module(f"{module}.__main__", reach, also_installed=True)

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


def _words_of(text: str) -> list[str]:
    return list(dict.fromkeys(_PATH_WORD.findall(re.sub(r"\$\w+", " ", text))))


def _homes_of(top: str) -> list[Path]:
    """Return the folders in which this process would find a top-level module."""
    with suppress(ImportError, ValueError):
        if top not in sys.stdlib_module_names and (spec := find_spec(top)):
            places = spec.submodule_search_locations or [spec.origin or ""]
            return [Path(place).absolute().parent for place in places if os.path.exists(place)]
    return []
