"""Follows a trace, or a directory of them, and serves it over HTTP until it is stopped:

  /                  the report
  /metrics           a bounded number of series, for Prometheus
  /debug/pprof/heap  the heap now, for pprof and continuous profilers

The report and the profile are of the largest running process; ?pid=N or ?rank=N picks another."""

import argparse

from bfm.commands import EXIT_DONE
from bfm.commands.options import add_selection, add_trace, count, selection
from bfm.errors import UsageError
from bfm.live.follower import Follower
from bfm.live.routes import Routes
from bfm.live.server import Server
from bfm.progress import Progress
from bfm.terminal import printable, warn

EXAMPLES = """
bfm serve bfm-traces
pprof -top http://127.0.0.1:8642/debug/pprof/heap
bfm serve bfm-traces --host 0.0.0.0 --allow-host worker7.example.org
"""

_DEFAULT_HOST = "127.0.0.1"
_DEFAULT_PORT = 8642


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_trace(parser)
    purpose = f"the address to listen on (default: {_DEFAULT_HOST})"
    add("--host", metavar="ADDRESS", default=_DEFAULT_HOST, help=purpose)
    purpose = f"0 takes any that is free (default: {_DEFAULT_PORT})"
    add("--port", type=count, default=_DEFAULT_PORT, help=purpose)
    purpose = "also answer requests that name this host; may be repeated"
    add("--allow-host", metavar="NAME", action="append", default=[], help=purpose)
    add_selection(parser, group_by=None)


def run(options: argparse.Namespace) -> int:
    if options.port > 65535:
        raise UsageError(f"there is no port {options.port}: the last is 65535")
    follower = Follower(options.path, selection(options))
    follower.check()
    Progress.enabled = False
    routes = Routes(follower, options.pid, options.rank, options.group_by)
    with Server(options.host, options.port, routes.table(), options.allow_host) as server:
        if not server.is_loopback:
            warn("there is no password: whoever reaches this port sees names and command lines")
        print(f"Serving {printable(str(options.path))} at {server.url}", flush=True)
        server.serve_forever()
    return EXIT_DONE
