"""What the tests share: the build, running programs, tracing them, and asking about the traces."""
from tests.support.build import BFM, BFM_PLOT, BUILD, LIBBFM, LIBBFM_TRACE, MODES, ROOT
from tests.support.commands import Traced, ask, bfm, bytes_in, functions, run, trace, wait_for

__all__ = [
    "BFM",
    "BFM_PLOT",
    "BUILD",
    "LIBBFM",
    "LIBBFM_TRACE",
    "MODES",
    "ROOT",
    "Traced",
    "ask",
    "bfm",
    "bytes_in",
    "functions",
    "run",
    "trace",
    "wait_for",
]
