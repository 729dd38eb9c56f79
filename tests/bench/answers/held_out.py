"""Cases, staged and healthy, that were written after the analyser's rules were fixed.

They are reported apart. A case that leads to a change of the rules moves to another file.
"""
from tests.bench.answers import servers
from tests.bench.answers.case import Case, Ending, paced
from tests.bench.answers.healthy import LOG, SOURCE
from tests.bench.answers.servers import http_load
from tests.bench.answers.troubles import staged

TROUBLES = [
    staged(
        "yaml_events",
        "libyaml: a parser is not deleted when a value is too long",
        "^read_names$",
        Ending.SIGKILL,
    ),
    staged(
        "expat_callbacks",
        "Expat: a handler overwrites its copy of an attribute",
        "^on_element$",
        Ending.EXIT,
    ),
    staged(
        "jpeg_thumbnails",
        "libjpeg: the output buffer is never freed, beside a large table",
        "^encode_thumbnail$",
        Ending.RUNNING,
    ),
    staged(
        "zstd_workers",
        "zstd: four threads lose a context now and then",
        "^pack_batch$",
        Ending.SIGTERM,
    ),
    staged(
        "gmp_temporaries", "GMP: one temporary is not cleared", "^verify_signature$", Ending.EXIT
    ),
    staged(
        "icu_collators",
        "ICU: a cache of collators whose key never repeats",
        "^collator_for",
        Ending.SIGTERM,
    ),
    staged(
        "xslt_results",
        "libxslt: the tree of each result is not freed",
        "^render_page$",
        Ending.SIGINT,
    ),
    staged(
        "gnutls_sessions",
        "GnuTLS: sessions are lost, beside a larger log that fills up",
        "^greet_client$",
        Ending.RUNNING,
    ),
    staged(
        "tcl_variables",
        "Tcl, embedded: an array that is never unset",
        "^record_reply$",
        Ending.SIGTERM,
    ),
    staged(
        "lzma_peak",
        "liblzma: one call with a strong preset makes the peak",
        "^(archive_month|pack)$",
        Ending.EXIT,
        level="note",
    ),
    Case(
        "redis_stream",
        "Redis: a stream is added to, and never trimmed",
        servers.REDIS,
        Ending.RUNNING,
        "^(xaddCommand|streamAppendItem)$",
        load=paced(f"{servers.REDIS_LOAD} -n 1000 xadd events '*' text {'x' * 200}"),
    ),
    Case(
        "pandas_history",
        "pandas: each tick is concatenated to a table of history",
        "/usr/bin/python3 $INPUTS/price_history.py",
        Ending.SIGTERM,
        "^extend_history$",
        scripted=True,
    ),
    Case(
        "asyncio_watchdogs",
        "asyncio: a task for each request is never cancelled",
        "/usr/bin/python3 $INPUTS/watchdogs.py",
        Ending.RUNNING,
        "^(start_watchdog|watch)$",
        scripted=True,
    ),
    Case(
        "node_retries",
        "Node.js, under `--jit`: a map of buffers is never emptied",
        "node $INPUTS/uploads.js",
        Ending.RUNNING,
        r"\bkeepForRetry\b",
        flags="--jit",
        scripted=True,
    ),
]

HEALTHY = [
    Case("clang", "compiles 100 functions", "clang -O2 -g -c source.c", setup=SOURCE.format(100)),
    Case(
        "jq",
        "groups a log's lines by client",
        """jq -Rn '[inputs | split(" ")] | group_by(.[0]) | map(length) | max' access.log""",
        setup=LOG.format(60_000),
    ),
    Case(
        "ruby",
        "sums a log by client",
        "ruby $INPUTS/totals.rb access.log",
        setup=LOG.format(150_000),
    ),
    Case(
        "lua",
        "counts a log's words",
        "lua5.4 $INPUTS/totals.lua access.log",
        setup=LOG.format(150_000),
    ),
    Case(
        "vim",
        "edits and sorts a large file",
        "vim -u NONE -n -es -c '%s/GET/POST/' -c sort -c wq access.log",
        setup=LOG.format(100_000),
    ),
    Case(
        "zstd",
        "compresses hard, on two threads",
        "zstd -q -T2 -15 access.log",
        setup=LOG.format(100_000),
    ),
    Case(
        "tar", "archives the C++ headers through gzip", "tar -czf headers.tgz -C /usr/include c++"
    ),
    Case(
        "git_log",
        "searches the patches of 200 commits",
        "git -C repository log --all -p --stat -G.",
        setup="git init -q repository; awk -f $INPUTS/history.awk | git -C repository fast-import",
    ),
    Case(
        "pdftoppm",
        "renders the pages of a PDF",
        "pdftoppm -r 40 -png pages.pdf page",
        setup="ps2pdf $INPUTS/pages.ps pages.pdf",
    ),
    Case(
        "bash",
        "fills and empties an array, again and again",
        "bash -c 'for round in {1..60}; do declare -A seen=(); "
        "for n in {1..4000}; do seen[k$n]=$round; done; done'",
    ),
    Case(
        "lighttpd",
        "serves a file",
        "lighttpd -D -f $INPUTS/lighttpd.conf",
        Ending.SIGTERM,
        setup=LOG.format(200),
        load=paced(http_load("-c 4 -n 40", "/access.log")),
        unprivileged=True,
    ),
    Case(
        "haproxy",
        "answers requests on two threads, and tracks its clients",
        "haproxy -db -f $INPUTS/haproxy.cfg",
        Ending.RUNNING,
        load=paced(http_load("-c 8 -n 40")),
    ),
    Case(
        "gunicorn",
        "two workers run Flask, with a bounded cache",
        servers.GUNICORN,
        Ending.RUNNING,
        load=paced(http_load("-c 2 -n 30")),
    ),
    Case(
        "redis_expiry",
        "every key expires after a second",
        servers.REDIS,
        Ending.RUNNING,
        load=paced(
            f"{servers.REDIS_LOAD} -n 1000 -r 1000000000 setex key:__rand_int__ 1 {'x' * 300}"
        ),
    ),
]

CASES = [*TROUBLES, *HEALTHY]
