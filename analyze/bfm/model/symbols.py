"""Code locations and the frames that they stand for: several where functions were inlined."""

import posixpath
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bfm.arrays import Flags, Ints, Keys, distinct, mix, run_starts, text_keys
from bfm.model import jit, names, python, tags
from bfm.model.frames import Frame, Kind, Role
from bfm.model.wrappers import Frames, Nodes, wrappers_by_use
from bfm.reader.columns import Table

MAX_FRAMES_AT_LOCATION = 256

_SYSTEM_PATH = re.compile(r"/(?:usr/)?(?:lib\w*|s?bin)/")
_RUNTIME_MODULE = re.compile(
    r"(?:ld|ld-linux[-\w]*|lib(?:c|m|dl|rt|pthread|stdc\+\+|c\+\+(?:abi)?|gcc_s|gfortran|gomp))"
    r"(?:-[\d.]+)?\.so"
)
_STANDARD_SOURCE = re.compile(
    r"/include/(?:[^/]+/)?(?:c\+\+|bits)/"
    r"|^/rustc/|^/rust/deps/|/rustc-[\d.]+/(?:library|vendor)/"
)

CheckIds = Callable[[Ints, int], Ints]


@dataclass(frozen=True)
class Module:
    path: str | None
    build_id: str | None


class Symbols:
    """Columns with a row for each frame. Location `i` has the rows from `first[i]` up to
    `first[i + 1]`, innermost first, and at least one. Location 0 stands for missing frames."""

    def __init__(
        self, tables: Mapping[str, Table], executable: str, checked: CheckIds, nodes: Nodes
    ) -> None:
        self._nodes = nodes
        self.strings = ["", *tables["strings"].texts("text")]
        self.executable = executable

        def ids(table: str, column: str, count: int) -> Ints:
            return np.append(0, checked(tables[table].integers(column), count))

        paths, build_ids = (ids("modules", c, len(self.strings)) for c in ("path", "build_id"))
        self.modules = [
            Module(self.strings[path] or None, self.strings[build_id] or None)
            for path, build_id in zip(paths.tolist(), build_ids.tolist())
        ]
        module = ids("locations", "module", len(self.modules))
        address = np.append(0, tables["locations"].integers("address")).view(np.uint64)
        self.first, row = _rows_of_frames(tables["symbols"], len(module), checked)
        self.location: Ints = np.repeat(np.arange(len(module)), np.diff(self.first))
        self.module = module[self.location]
        self.address = address[self.location]
        kind = np.append(0, tables["locations"].integers("kind"))
        self.kind: Ints = np.where((kind > 0) & (kind <= max(Kind)), kind, 0)[self.location]
        name = ids("symbols", "function", len(self.strings))[row]
        self.tag = name * np.isin(self.kind, list(tags.KINDS.values()))
        self.function = name - self.tag
        self.file = ids("symbols", "file", len(self.strings))[row]
        self.line = np.append(0, np.maximum(tables["symbols"].integers("line"), 0))[row]
        self._missing_file = ids("symbols", "missing_file", len(self.strings))[row]
        self._frames: dict[int, tuple[Frame, ...]] = {}

    def frames_at(self, location: int) -> tuple[Frame, ...]:
        if location not in self._frames:
            rows = range(self.first[location], self.first[location + 1])
            self._frames[location] = tuple(self.frame(row) for row in rows)
        return self._frames[location]

    def frame(self, row: int) -> Frame:
        if row == 0:
            return Frame()
        return Frame(
            function=self.strings[self.function[row]] or None,
            file=self.strings[self.file[row]] or None,
            line=int(self.line[row]) or None,
            module=self.modules[self.module[row]].path,
            offset=None if self.kind[row] else int(self.address[row]),
            kind=Kind(self.kind[row]),
            inlined=bool(row + 1 < self.first[self.location[row] + 1]),
            role=Role(self.role[row]),
        )

    @cached_property
    def missing_files(self) -> dict[str, list[str]]:
        """By module, the files of debug information that were absent or unreadable."""
        rows = np.flatnonzero(self._missing_file)
        pairs = zip(self.module[rows].tolist(), self._missing_file[rows].tolist())
        files: dict[str, list[str]] = {}
        for module, file in sorted(set(pairs)):
            files.setdefault(self.modules[module].path or "", []).append(self.strings[file])
        return files

    def where(self, column: Ints, test: Callable[[str], object]) -> Flags:
        """The frames whose string in `column` passes a test, which runs once for each string."""
        used, position = distinct(column, len(self.strings))
        passed = [bool(index and test(self.strings[index])) for index in used.tolist()]
        return np.array(passed, dtype=bool).take(position)

    def where_module(self, test: Callable[[str], object]) -> Flags:
        passed = [bool(module.path and test(module.path)) for module in self.modules]
        return np.array(passed, dtype=bool).take(self.module)

    @property
    def is_installed(self) -> bool:
        """Whether the program came with the system."""
        return bool(_SYSTEM_PATH.match(self.executable))

    @cached_property
    def role(self) -> Ints:
        role = self.role_by_name
        way = mix(self.function_key, np.where(self.line > 0, self.line, self.address.view("i8")))
        frames = Frames(self.first, role > Role.RUNTIME, self.function_key, way)
        is_wrapper = wrappers_by_use(self._nodes, frames) & ~self.is_python
        return np.where(is_wrapper, Role.WRAPPER_BY_USE, role)

    def adopt_wrappers(self, other: "Symbols") -> None:
        """So that two traces name their chains alike. Call it before a site is asked for."""
        theirs = np.isin(self.function_key, other.function_key[other.role == Role.WRAPPER_BY_USE])
        self.role[theirs & (self.role > Role.WRAPPER_BY_USE)] = Role.WRAPPER_BY_USE

    @cached_property
    def role_by_name(self) -> Ints:
        installed = self.where_module(_SYSTEM_PATH.match)
        role = np.where(self.function > 0, Role.OWN, Role.UNNAMED_OWN)
        if not self.is_installed:
            role[installed] -= Role.OWN - Role.LIBRARY
        role[self.where_module(_is_runtime)] = Role.RUNTIME
        of_installed, of_others = (np.where(f, self.function, 0) for f in (installed, ~installed))
        role[
            self.where(of_installed, lambda name: names.is_wrapper(name, True))
            | self.where(of_others, lambda name: names.is_wrapper(name, False))
            | self.where(self.file, _STANDARD_SOURCE.search)
        ] = Role.WRAPPER
        self._rank_jit_frames(role)
        role[self.where(self.function, names.is_startup)] = Role.STARTUP
        self._rank_python_frames(role)
        role[0] = Role.MISSING
        return role

    def _rank_jit_frames(self, role: Ints) -> None:
        """In Node.js and Java, the program's own code is among what was compiled at run time."""
        is_jit, is_native = self.kind == Kind.JIT, self.kind == Kind.NATIVE
        role[is_native & (self.module == 0) & (self.function == 0)] = Role.RUNTIME
        if not (is_jit.any() and self.jit_runtime):
            return
        role[is_native & (role >= Role.UNNAMED_OWN)] -= Role.OWN - Role.LIBRARY
        role[
            self.where(self.file * is_jit, jit.is_library_file)
            | self.where(self.function * (is_jit & (self.file == 0)), jit.is_platform_code)
        ] = Role.LIBRARY

    @cached_property
    def jit_runtime(self) -> str | None:
        return jit.runtime_among(module.path or "" for module in self.modules)

    @cached_property
    def is_python(self) -> Flags:
        is_python: Flags = self.kind == Kind.PYTHON
        return is_python

    def _rank_python_frames(self, role: Ints) -> None:
        file, function = (np.where(self.is_python, of, 0) for of in (self.file, self.function))
        role[self.is_python] = Role.PYTHON_OWN
        role[
            self.where(file, python.is_third_party)
            | self.where(file, python.is_launcher) & self.where(function, "<module>".__eq__)
        ] = Role.PYTHON_PACKAGE
        role[
            self.where(file, python.is_standard)
            | self.where(file, python.is_generated)
            | self.where(file, "<string>".__eq__) & self.where(function, python.is_made_for_a_class)
        ] = Role.PYTHON_STANDARD

    @cached_property
    def module_key(self) -> Keys:
        """By base name, and the same for every executable, which two builds may name apart."""
        keys = text_keys(
            "/" if module.path == self.executable else posixpath.basename(module.path or "")
            for module in self.modules
        ).take(self.module)
        return np.where(self.is_python, self._python_keys(python.module_of), keys)

    @cached_property
    def function_key(self) -> Keys:
        """By name, and without one by module and offset. Python's names hold within a file."""
        named = self._keys(self.function, names.without_clone_marks)
        named = np.where(self.is_python, mix(named, self._python_keys(python.file_identity)), named)
        return np.where(self.function > 0, named, mix(self.module_key, self.address))

    @cached_property
    def line_key(self) -> Keys:
        return mix(self.function_key, mix(self._keys(self.file, posixpath.basename), self.line))

    @cached_property
    def tag_key(self) -> Keys:
        return self._keys(self.tag, str)

    def _python_keys(self, of_path: Callable[[str], str]) -> Keys:
        return self._keys(self.file * self.is_python, of_path)

    def _keys(self, column: Ints, normalised: Callable[[str], str]) -> Keys:
        used, position = distinct(column, len(self.strings))
        return text_keys(normalised(self.strings[index]) for index in used.tolist())[position]


def _is_runtime(module: str) -> bool:
    return bool(_RUNTIME_MODULE.match(posixpath.basename(module)))


def _rows_of_frames(symbols: Table, locations: int, checked: CheckIds) -> tuple[Ints, Ints]:
    """Each location's first frame, and each frame's row in `symbols`, from 1 (0: it has none)."""
    location = checked(symbols.integers("location"), locations)
    starts = np.union1d(run_starts(location), np.array(symbols.chunk_starts, dtype=np.int64))
    first_row, count = np.zeros(locations, dtype=np.int64), np.ones(locations, dtype=np.int64)
    # Of repeated indices the last is assigned, and so later rows replace earlier ones.
    first_row[location[starts]] = starts + 1
    count[location[starts]] = np.diff(starts, append=len(location))
    first_row[0], count[0] = 0, 1
    count = np.minimum(count, MAX_FRAMES_AT_LOCATION)
    first = np.append(0, np.cumsum(count))
    return first, np.repeat(first_row - first[:-1], count) + np.arange(int(first[-1]))
