"""What a function's name says: its short form, and whether it only passes allocations on."""

import re
from functools import lru_cache

_LONGEST_NAME = 4096
_CLONE = re.compile(
    r" \[clone [^]]*\]|@.*"
    r"|(?:\.(?:constprop|isra|part|cold|lto_priv|llvm)(?:\.\d+)*){1,8}(?![^ @])"
)
_RUST_HASH = re.compile(r"::h[0-9a-f]{16}$")
_TOKEN = re.compile(
    r"\(anonymous namespace\)::|\[abi:\w*\]|\boperator ?(?:\(\)|<=>|<<?=?|>>?=?|->\*?|\w+)"
    r"|->|[<>(){} ]|\w+|.",
    re.DOTALL,
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")

_STARTUP = re.compile(
    r"_start|_dl_start_user|__libc_start_(?:call_)?main(?:_impl)?|start_thread|_*(?:GI_+)?clone3?"
    r"|thread_start|execute_native_thread_routine|(?:__)?start_context"
)
# Rust's standard library, and the crates that are only containers or allocators.
_RUST_LIBRARY = (
    "(?:alloc|core|std|__rustc|hashbrown|indexmap|dashmap|smallvec|tinyvec|thin_vec|smol_str"
    "|compact_str|slotmap|bumpalo|typed_arena|allocator_api2|bytes::bytes(?:_mut)?)::"
)
_STANDARD_LIBRARY = re.compile(
    r"operator new|(?:__gnu_cxx|__cxxabiv1|boost|absl)::|__(?:rust|rdl|rg|cxa|gnu_cxx)_|_?obstack_"
    # A method of one of the library's types, or of its traits for a built-in or generic type.
    rf"|(?:<(?:&(?:mut )?)?(?:\[?\w+\]? as )?)?{_RUST_LIBRARY}"
)
_MAY_BE_WRAPPER = re.compile(r"alloc|dup|align|mmap|::|__|new|obstack")
_ALLOCATES = re.compile(r"[a-z]*(?:alloc|memalign)[a-z]?|allocat(?:e|or)|x?(?:str|mem)n?dup|mmap")
_IS_MALLOC = re.compile(r"[a-z]*(?:[mc]alloc|realloc|memalign|(?:str|mem)n?dup)[a-z]?")
# Words that say how a block is obtained, and nothing of what it is for.
_GENERIC_WORDS = frozenset(
    """abort align aligned and arena array base block bytes checked chunk cleared common db debug
    default die do fail fast finish full generic gc heap helper impl internal mem memory must my n
    new nn no nofail obj object or pool posix raw safe size sized slab slow stat struct sys system
    throw try usable var with wrap wrapper x zero zeroed""".split()
)
# As a first word these describe a use of malloc, where any other is taken for a library's prefix.
_USES = frozenset(
    """bad bench big by call check from huge keep large leak leaked leaky lose lost run small test
    through tiny use uses using via""".split()
)


@lru_cache(maxsize=1 << 16)
def short_name(function: str) -> str:
    """Without return type, template arguments, parameters, or the marks of a compiler's clone."""
    name = _RUST_HASH.sub("", without_clone_marks(function[:_LONGEST_NAME]))
    name = name.replace("{unnamed}::operator()", "{lambda}")  # as debug information names one
    is_of_python = ".<" in name and "(" not in name  # load.<locals>.row
    if name.startswith("<") or is_of_python or not ("(" in name or "<" in name):
        return name
    kept: list[str] = []
    depth = 0
    after_parameters = False
    for token in _TOKEN.findall(name):
        if token in ("<", "("):
            depth += 1
        elif token in (">", ")"):
            depth -= 1
            after_parameters = token == ")" and bool(kept)
        elif depth or token.startswith(("(anonymous", "[abi:")):
            continue
        elif token == " ":
            if not after_parameters and not (kept and kept[-1].startswith("operator")):
                kept.clear()  # all that came before was the return type
        elif not (after_parameters and token in ("const", "volatile", "&")):
            kept.append(token)
    return "".join(kept) if kept and depth == 0 else name


def without_clone_marks(function: str) -> str:
    return _CLONE.sub("", function) or function


def is_startup(function: str) -> bool:
    """Frames that every chain of a process or a thread begins with."""
    return bool(_STARTUP.fullmatch(function))


@lru_cache(maxsize=1 << 16)
def is_wrapper(function: str, in_library: bool) -> bool:
    """Whether the function only obtains memory for its caller: xmalloc, or a standard container.

    `xmalloc`, `pool_alloc` and `g_realloc_n` are wrappers; `alloc_rows` and `leak_malloc` are not.
    A library prefixes its names, so there `ggc_internal_alloc` is one too.
    """
    if not _MAY_BE_WRAPPER.search(function.lower()):
        return False
    name = short_name(function)
    if _STANDARD_LIBRARY.match(name) or name.endswith(("::operator new", "::operator new[]")):
        return True
    words = [word.lower() for word in _WORD.findall(name)]
    if not any(_ALLOCATES.fullmatch(word) for word in words):
        return in_library and len(words) > 1 and "new" in words and _only_generic(words[1:])
    has_prefix = in_library or (words[0] not in _USES and any(map(_IS_MALLOC.fullmatch, words[1:])))
    return _only_generic(words[1:] if has_prefix else words)


def _only_generic(words: list[str]) -> bool:
    return all(word in _GENERIC_WORDS or _ALLOCATES.fullmatch(word) for word in words)
