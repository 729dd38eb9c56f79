"""Valgrind's suppressions name a function by its symbol, and a trace by its demangled name."""

import ctypes
import fnmatch
import re
from collections.abc import Callable
from functools import cache, lru_cache

from bfm.model.names import short_name, without_clone_marks

# glibc's debug information has its functions under their internal names.
_INTERNAL_PREFIX = re.compile(r"\A(?:__GI_)?(?:__libc_|_IO_new_|_IO_|__)?")
_OPERATOR_NEW = {"operator new": "_Znwm", "operator new[]": "_Znam"}


@cache
def function_test(pattern: str) -> Callable[[str], bool]:
    """Whether a function's name in a trace fits a symbol, in which * and ? are wildcards."""
    if whole := _demangled(without_clone_marks(pattern)):
        short, parameters = short_name(whole), _parameters(whole)
        # A name with parameters tells overloads apart. The trace leaves out return types.
        return lambda name: short_name(name) == short and (
            not name.endswith((")", " const")) or _parameters(name) == parameters
        )
    expression = re.compile(fnmatch.translate(pattern.replace("[", "[[]")))
    return lambda name: any(map(expression.match, _spellings(name)))


def _parameters(function: str) -> int:
    """Their number, roughly: debug information and symbols spell types differently."""
    return function.rpartition("(")[2].count(",") - function.endswith(("()", "() const"))


@lru_cache(maxsize=1 << 16)
def _spellings(function: str) -> tuple[str, ...]:
    """The names under which Valgrind may know it. It has an inlined function without its scope.

    The symbols are right up to the parameters, where a pattern usually has its star.
    """
    short = short_name(function)
    plain = _INTERNAL_PREFIX.sub("", short)
    *scopes, last = short.split("::")
    names = (function, short, last, _last_with_arguments(function), plain, f"__{plain}")
    if short in _OPERATOR_NEW:
        return (*names, _OPERATOR_NEW[short])
    own = [f"{len(last)}{last}"]
    if scopes and last.removeprefix("~") == scopes[-1]:
        own = [f"{'D' if last.startswith('~') else 'C'}{variant}" for variant in "12"]
    path = "".join("St" if scope == "std" else f"{len(scope)}{scope}" for scope in scopes)
    if path in ("", "St"):
        return (*names, *(f"_Z{local}{path}{own[0]}v" for local in ("", "L")))
    return (*names, *(f"_ZN{const}{path}{name}Ev" for const in ("", "K") for name in own))


def _last_with_arguments(function: str) -> str:
    """`make<int>` of `pool<char>::make<int>`."""
    last = short_name(function).rpartition("::")[2]
    return function[function.rfind(f"::{last}<") + 2 :] if f"::{last}<" in function else last


def _demangled(symbol: str) -> str | None:
    """By the C++ runtime, which numpy's wheels need too. None for anything but a whole symbol."""
    if not re.fullmatch(r"_Z\w{1,1000}", symbol, re.ASCII):
        return None
    try:
        demangle = ctypes.CDLL("libstdc++.so.6")["__cxa_demangle"]
    except (OSError, AttributeError):
        return None
    demangle.restype = ctypes.c_void_p
    address = demangle(symbol.encode(), None, None, None)
    if not address:
        return None
    name = ctypes.string_at(address).decode(errors="replace")
    ctypes.CDLL(None).free(ctypes.c_void_p(address))
    return name
