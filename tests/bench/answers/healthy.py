"""Healthy real programs and services: none holds more than its work needs, or grows for ever."""
from tests.bench.answers import servers
from tests.bench.answers.case import Case, Ending, paced
from tests.bench.answers.servers import http_load

LOG = "awk -v lines={} -f $INPUTS/access_log.awk > access.log"
SOURCE = "awk -v functions={} -f $INPUTS/c_source.awk > source.c"

BATCH_JOBS = [
    Case("gcc", "compiles 100 functions", "gcc -O2 -g -c source.c", setup=SOURCE.format(100)),
    Case("g++", "compiles templates", "g++ -O1 -c $INPUTS/containers.cpp"),
    Case(
        "ld",
        "links all of libstdc++ statically",
        "g++ -static main.o -Wl,--whole-archive -lstdc++ -Wl,--no-whole-archive -Wl,-z,muldefs",
        setup="echo 'int main() {}' | g++ -x c++ -c - -o main.o",
    ),
    Case(
        "objdump",
        "disassembles the C library",
        "objdump -d libc.so",
        setup="cp $(gcc -print-file-name=libc.so.6) libc.so",
    ),
    Case(
        "make",
        "runs 20 short recipes",
        "make -j2 -f $INPUTS/checksums.mk",
        setup=LOG.format(20_000),
    ),
    Case(
        "gawk",
        "sums a log by client",
        "gawk '{ sent[$1 $7] += $10 } END { for (key in sent) print key, sent[key] }' access.log",
        setup=LOG.format(150_000),
    ),
    Case(
        "perl",
        "groups a log's lines, and sorts them",
        "perl $INPUTS/group_log.pl access.log",
        setup=LOG.format(100_000),
    ),
    Case(
        "python",
        "parses 60 modules of its library",
        "/usr/bin/python3 $INPUTS/count_nodes.py",
    ),
    Case(
        "git",
        "repacks a history of 200 commits",
        "git -C repository repack -adf",
        setup="git init -q repository; awk -f $INPUTS/history.awk | git -C repository fast-import",
    ),
    Case(
        "gdb",
        "loads a program's debug information, and lists it",
        "gdb -nx -batch -readnow -ex 'info functions' -ex 'info types' $PROGRAMS/session_map",
    ),
    Case("sort", "sorts 12 MB", "sort -k7 access.log", setup=LOG.format(150_000)),
    Case("xz", "compresses on two threads", "xz -T2 -1 access.log", setup=LOG.format(50_000)),
    Case(
        "imagemagick",
        "blurs, turns and scales a picture",
        "convert -size 1200x800 gradient:red-blue -blur 0x2 -rotate 17 -resize 60% picture.png",
    ),
    Case(
        "ghostscript",
        "renders 80 pages",
        "gs -q -dBATCH -dNOPAUSE -sDEVICE=png16m -r50 -o page%d.png $INPUTS/pages.ps",
    ),
    Case(
        "sqlite",
        "imports a log, indexes and queries it",
        """sqlite3 :memory: 'CREATE TABLE log(line)' '.import access.log log'
        'CREATE INDEX lines ON log(line)' 'SELECT count(DISTINCT substr(line, 1, 12)) FROM log'""",
        setup=LOG.format(100_000),
    ),
    Case(
        "xmllint",
        "reads a document, and queries it",
        "xmllint --xpath 'count(//line[contains(., \"404\")])' log.xml",
        setup=f"{LOG.format(100_000)}; "
        "(echo '<log>'; sed 's|.*|<line>&</line>|' access.log; echo '</log>') > log.xml",
    ),
]

SERVICES = [
    Case(
        "python_server",
        "a threaded HTTP server with a bounded cache",
        "/usr/bin/python3 $INPUTS/catalogue.py $PORT",
        Ending.SIGTERM,
        load=paced(http_load("-c 4 -n 12")),
    ),
    Case(
        "node_server",
        "an HTTP server that compresses JSON",
        "node $INPUTS/catalogue.js $PORT",
        Ending.RUNNING,
        load=paced(http_load("-c 4 -k -n 16")),
    ),
    Case(
        "nginx",
        "two workers serve and compress a file",
        "nginx -p . -c nginx.conf -e stderr",
        Ending.SIGTERM,
        setup=f"{LOG.format(200)}; sed s/PORT/$PORT/ $INPUTS/nginx.conf > nginx.conf",
        load=paced(http_load("-c 4 -n 16 -H 'Accept-Encoding: gzip'", "/access.log")),
        unprivileged=True,
    ),
    Case(
        "redis_maxmemory",
        "a cache that is full after a fifth of the run, and then evicts",
        f"{servers.REDIS} --maxmemory 10mb --maxmemory-policy allkeys-lru",
        Ending.RUNNING,
        load=paced(f"{servers.REDIS_LOAD} -t set -n 1000 -d 600 -r 1000000000"),
    ),
    Case(
        "redis_queue",
        "a queue that is drained as fast as it is filled",
        servers.REDIS,
        Ending.SIGTERM,
        load=paced(f"{servers.REDIS_LOAD} -t lpush,rpop -n 500 -d 600"),
    ),
    Case(
        "memcached",
        "a cache that is full after a quarter of the run, and then evicts",
        f"{servers.MEMCACHED} -m 12",
        Ending.SIGTERM,
        load=servers.MEMCACHED_LOAD,
        unprivileged=True,
    ),
    Case(
        "postgres",
        "serves pgbench",
        servers.POSTGRES,
        Ending.SIGTERM,
        setup=servers.POSTGRES_SETUP,
        load=f"{servers.POSTGRES_READY}; pgbench -q -i; pgbench -c 2 -t 400 -R 130",
        unprivileged=True,
    ),
    Case(
        "openssl_server",
        "shakes hands with TLS clients",
        "openssl s_server -accept 127.0.0.1:$PORT -key key.pem -cert cert.pem -www -quiet",
        Ending.RUNNING,
        setup="openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
        " -subj /CN=localhost -keyout key.pem -out cert.pem",
        load=paced(http_load("-n 4", scheme="https"), rounds=40),
    ),
]

CASES = [*BATCH_JOBS, *SERVICES]
