"""One frame of a call chain, and a whole chain, detached from any trace."""

import posixpath
import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from bfm.model.names import short_name
from bfm.terminal import shorten

_LONGEST_SHOWN_NAME = 72
_MODULE_VERSION = re.compile(r"\.cpython-[^.]*|(?<=\.so)\.[.\d]*$")

# All of a program's work goes through these, so as callers they tell nothing.
ENTRY_POINTS = ("main", "<module>")


class Role(IntEnum):
    """How well a frame names a chain. The innermost frame of the highest standing does."""

    MISSING = 0  # stands for frames that were cut or never found
    STARTUP = 1  # _start and start_thread
    WRAPPER = 2  # xmalloc, operator new and std::vector
    RUNTIME = 3  # libc, libstdc++ and the loader
    WRAPPER_BY_USE = 4  # see wrappers.py
    UNNAMED_LIBRARY = 5
    LIBRARY = 6  # installed with the system, under a program that is not
    UNNAMED_OWN = 7
    OWN = 8
    PYTHON_STANDARD = 9
    PYTHON_PACKAGE = 10  # installed, as a rule from someone else
    PYTHON_OWN = 11


# By role. Whose code it is counts first, and whether it has a name only among near frames.
STANDING = tuple(role + (role in (Role.UNNAMED_LIBRARY, Role.UNNAMED_OWN)) for role in Role)
# A frame with a name wins over a nameless one that is fewer than so many calls further inward.
LEAD_OF_A_NAME = 4


class Kind(IntEnum):
    """The codes of the trace. Any but the first is a named frame, with no module or offset."""

    NATIVE = 0
    PYTHON = 1
    JIT = 2
    THREAD = 3
    LABEL = 4


@dataclass(frozen=True)
class Frame:
    function: str | None = None
    file: str | None = None
    line: int | None = None
    module: str | None = None
    offset: int | None = None  # the ELF address in the module
    inlined: bool = False  # into the next frame outward
    role: Role = Role.MISSING
    kind: Kind = Kind.NATIVE

    @property
    def language(self) -> str | None:
        return None if self.kind == Kind.NATIVE else self.kind.name.lower()

    @cached_property
    def name(self) -> str:
        """The function's short name, or else module and offset. It can hold any character."""
        if self.function and self.kind != Kind.NATIVE:
            return shorten(self.function, _LONGEST_SHOWN_NAME)
        if self.function:
            return shorten(short_name(self.function), _LONGEST_SHOWN_NAME)
        module = posixpath.basename(self.module or "")
        if self.offset is None:
            return module or "[missing frames]"
        module = _MODULE_VERSION.sub("", module)
        return f"{module}+{self.offset:#x}" if module else f"{self.offset:#x}"

    @cached_property
    def label(self) -> str:
        """`load_rows (db.c:88)`."""
        if not self.file:
            return self.name
        line = f":{self.line}" if self.line else ""
        return f"{self.name} ({shorten(posixpath.basename(self.file), _LONGEST_SHOWN_NAME)}{line})"


@dataclass(frozen=True)
class Chain:
    frames: tuple[Frame, ...]  # from the innermost outward
    is_remainder: bool = False
    named_by: int | None = None  # the index of a frame that is to name it, whatever the roles

    @cached_property
    def site_index(self) -> int:
        """CallTree.site has the same rule, for all chains at once."""
        if self.named_by is not None:
            return self.named_by
        scores, depth = [], 0
        for frame, caller in zip(self.frames, (*self.frames[1:], Frame())):
            score = (STANDING[frame.role], depth + LEAD_OF_A_NAME * bool(frame.function))
            # The library function that stripped code called says more than an offset does.
            is_entry = (frame.role, caller.role) == (Role.LIBRARY, Role.UNNAMED_OWN)
            scores.append((int(Role.OWN), depth) if is_entry else score)
            depth -= not frame.inlined
        return scores.index(max(scores))

    @property
    def site(self) -> Frame:
        """The frame by which a user knows the chain."""
        return self.frames[self.site_index]

    @cached_property
    def path(self) -> tuple[Frame, ...]:
        """From the site outward, the frames that are as telling, once through each recursion."""
        path = [self.site]
        for frame in self.frames[self.site_index + 1 :]:
            if frame.role >= self.site.role and frame.name != path[-1].name:
                path.append(frame)
        return tuple(path)

    def overlaps(self, other: "Chain") -> bool:
        """Whether both name one function, and do not name different callers of it."""
        return all(a.name == b.name for a, b in zip(self.path[:2], other.path[:2]))

    @property
    def has_any_callers(self) -> bool:
        """A summed chain: of those too small for timelines that share its innermost frames."""
        return len(self.frames) > 1 and self.frames[-1].role == Role.MISSING

    @property
    def is_cut(self) -> bool:
        """It was too deep to record whole, and a frame of role MISSING stands for its middle."""
        return any(frame.role == Role.MISSING for frame in self.frames[1:-1])


# What the total holds beyond the chains that the trace lists.
REMAINDER = Chain((Frame(),), is_remainder=True)
# Stands for every chain that allocated while Python was importing a library.
IMPORTS = Chain((Frame("(imports)", role=Role.PYTHON_STANDARD, kind=Kind.PYTHON),))
