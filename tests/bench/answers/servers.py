"""How the cases start Debian's servers and reach them, on 127.0.0.1 only."""

REDIS = "redis-server --bind 127.0.0.1 --port $PORT --save ''"
REDIS_LOAD = "redis-benchmark -h 127.0.0.1 -p $PORT -q -c 4 -P 20"

GUNICORN = "/usr/bin/python3 -m gunicorn -w 2 -b 127.0.0.1:$PORT --pythonpath $INPUTS shop:app"
MEMCACHED = "memcached -l 127.0.0.1 -p $PORT -U 0"
MEMCACHED_LOAD = "perl $INPUTS/memcached_client.pl"

POSTGRES_SETUP = "initdb --no-sync --auth=trust -U postgres -D data"
POSTGRES = (
    "postgres -D data -h 127.0.0.1 -p $PORT -k '' -c fsync=off -c shared_buffers=16MB"
    " -c dynamic_shared_memory_type=mmap"
)
POSTGRES_READY = (
    "export PGHOST=127.0.0.1 PGPORT=$PORT PGUSER=postgres; until pg_isready; do sleep 0.1; done"
)


def http_load(options: str, path: str = "/", scheme: str = "http") -> str:
    """Fails unless every request is served."""
    return f"ab -q -l {options} {scheme}://127.0.0.1:$PORT{path} | awk -f $INPUTS/all_served.awk"
