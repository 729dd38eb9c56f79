"""Staged troubles. Each culprit and level was fixed before BFM's answer was seen.

A culprit is the function that a user would have to open, or one that only it calls.
"""
import re

from tests.bench.answers import servers
from tests.bench.answers.case import NAMELESS, Case, Ending, paced


def staged(name: str, about: str, culprit: str, ending: Ending, level: str = "trouble") -> Case:
    """A case that runs programs/NAME.c or NAME.cpp, whose first comment tells its story."""
    return Case(name, about, f"$PROGRAMS/{name}", ending, culprit, level)


CASES = [
    staged(
        "xml_content",
        "libxml2: a slow leak beside a large cache that turns over",
        "^read_remark$",
        Ending.EXIT,
    ),
    staged(
        "sqlite_statements",
        "SQLite: statements are not finalised when no row is found",
        "^find_customer$",
        Ending.SIGTERM,
    ),
    staged(
        "openssl_contexts",
        "OpenSSL: a cipher context is lost on an error path",
        "^open_ticket$",
        Ending.SIGKILL,
    ),
    staged(
        "gobject_streams",
        "GObject: a stream keeps one reference too many",
        "^read_first_line$",
        Ending.SIGTERM,
    ),
    staged(
        "curl_handles",
        "libcurl: handles of failed transfers are not cleaned up",
        "^fetch_status$",
        Ending.RUNNING,
    ),
    staged(
        "zlib_streams",
        "zlib: no `deflateEnd` when the output does not fit",
        "^compress_reply$",
        Ending.EXIT,
    ),
    staged(
        "pcre_matches",
        "PCRE2: a short batch job loses the data of each match",
        "^mask_address$",
        Ending.EXIT,
    ),
    staged(
        "jansson_references",
        "Jansson: `json_object_set` where `_set_new` was meant",
        "^attach_timing$",
        Ending.SIGINT,
    ),
    staged(
        "png_errors",
        "libpng: the pixels are lost when an error jumps out",
        "^decode_picture$",
        Ending.EXIT,
    ),
    staged(
        "event_backlog",
        "libevent: output piles up for a subscriber that never reads",
        "^publish_quote$",
        Ending.RUNNING,
    ),
    staged(
        "session_map",
        "C++: sessions in a map never expire",
        r"SessionStore::open|Session::Session",
        Ending.SIGKILL,
    ),
    staged(
        "audit_vector",
        "C++: one vector doubles for ever",
        r"AuditLog::append",
        Ending.SIGTERM,
    ),
    staged(
        "shared_cycle",
        "C++: parents and children hold each other by `shared_ptr`",
        r"^(build_outline|add_section)\b",
        Ending.EXIT,
    ),
    staged(
        "own_wrappers",
        "all text goes through the program's own wrappers, and one caller leaks",
        "^queue_receipt$",
        Ending.SIGTERM,
    ),
    staged(
        "many_parts",
        "one function loses the objects of three libraries",
        "^reload_rules$",
        Ending.RUNNING,
    ),
    staged(
        "glib_lists",
        "GLib: lost list nodes come from a pool",
        "^notify_room$",
        Ending.SIGTERM,
    ),
    staged(
        "unjoined_threads",
        "threads are neither joined nor detached",
        "^start_export$",
        Ending.SIGTERM,
    ),
    staged(
        "kept_mappings",
        "scratch mappings are never unmapped",
        "^sort_batch$",
        Ending.RUNNING,
    ),
    staged(
        "one_worker",
        "one of four forked workers leaks; another has the highest peak",
        "^index_message$",
        Ending.SIGTERM,
    ),
    staged(
        "past_outage",
        "`getaddrinfo` results leaked during an outage that is long over",
        "^reconnect_backend$",
        Ending.SIGTERM,
    ),
    staged(
        "table_spike",
        "SQLite: one query's whole result makes the peak",
        "^export_orders$",
        Ending.EXIT,
        level="note",
    ),
    staged(
        "pinned_pages",
        "a few surviving small blocks fragment the heap",
        "^store_entry$",
        Ending.SIGTERM,
        level="note",
    ),
    staged(
        "freed_twice",
        "an error path frees a buffer that its caller frees again",
        "^(handle_upload|parse_header)$",
        Ending.ABORT,
    ),
    # Redis keeps the very string that it read from the client, so that reader is a fair answer.
    Case(
        "redis_no_expiry",
        "Redis: keys are set with no expiry and no `maxmemory`",
        servers.REDIS,
        Ending.SIGTERM,
        r"^(set(Generic)?Command|setKey|dbAdd|create(Raw)?StringObject|processMultibulkBuffer)$",
        load=paced(f"{servers.REDIS_LOAD} -t set -n 1000 -d 600 -r 1000000000"),
    ),
    Case(
        "postgres_prepare",
        "PostgreSQL: a session prepares statements and never deallocates them",
        servers.POSTGRES,
        Ending.RUNNING,
        "^PrepareQuery$",
        setup=servers.POSTGRES_SETUP,
        load=f"{servers.POSTGRES_READY}; sh $INPUTS/prepare.sh | psql -q -v ON_ERROR_STOP=1",
        unprivileged=True,
    ),
    # Debian's memcached has no names at all. The honest answer is a place in it, and no library.
    Case(
        "memcached_no_expiry",
        "memcached: items never expire, and its limit is far off",
        f"{servers.MEMCACHED} -m 16384",
        Ending.SIGKILL,
        rf"^({re.escape(NAMELESS)}$|memcached\+)",
        load=servers.MEMCACHED_LOAD,
        unprivileged=True,
    ),
    staged(
        "slow_consumer",
        "C++: a queue without a bound, and a consumer that is too slow",
        "^enqueue_frame",
        Ending.RUNNING,
    ),
    Case(
        "gunicorn_audit",
        "gunicorn and Flask: two workers keep a record of every request",
        f"{servers.GUNICORN} -e SHOP_AUDIT=1",
        Ending.SIGTERM,
        "^audit_request$",
        load=paced(servers.http_load("-c 2 -n 30")),
        scripted=True,
    ),
    Case(
        "python_pages",
        "ElementTree: every parsed page is kept, beside a bounded cache",
        "/usr/bin/python3 $INPUTS/previews.py",
        Ending.SIGTERM,
        "^parse_page$",
        scripted=True,
    ),
    Case(
        "python_loggers",
        "logging: each job gets a logger of its own",
        "/usr/bin/python3 $INPUTS/job_loggers.py",
        Ending.RUNNING,
        "^logger_for$",
        scripted=True,
    ),
    Case(
        "node_listeners",
        "Node.js, under `--jit`: listeners that hold buffers are never removed",
        "node $INPUTS/listeners.js",
        Ending.SIGTERM,
        r"\breceiveUpload\b",
        flags="--jit",
        scripted=True,
    ),
]
