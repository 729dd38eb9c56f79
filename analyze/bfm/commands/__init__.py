"""One thin module for each command, imported only when that command runs.

A module's docstring and its EXAMPLES make its --help. `configure(parser)` declares its options, and
`run(options)` returns its exit status. It reports bad input by raising a BfmError.
"""

EXIT_DONE = 0
EXIT_CHECK_FAILED = 1
EXIT_BAD_INPUT = 2  # also when a check cannot tell, and after a fault of the analyser itself
EXIT_PARSED = 3  # only to `bfm scan`, which has its flags checked before it stops a process

COMMANDS = {
    "summary": "what ran, its peak, and what to look at first",
    "peak": "who held the memory at the peak",
    "at": "who held the memory at any instant",
    "leaks": "who still held memory at the end, and whether it was lost",
    "growth": "who keeps growing",
    "churn": "who allocates most often",
    "diff": "what changed between two runs, or two instants of one",
    "check": "exit 1 if a memory budget is exceeded",
    "export": "write the trace in another tool's format",
    "top": "a live table of a running program",
    "serve": "the report, metrics and pprof over HTTP",
    "plot": "memory over time per call chain, as a picture or a page",
}
