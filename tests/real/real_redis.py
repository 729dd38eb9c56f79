"""redis-server under load, with a background save. Debian's build links jemalloc."""
import socket

from tests.hazards.harness import Job, held, summary, trace_of
from tests.support import BFM, run, wait_for

KEYS, VALUE_BYTES = 50000, 1000


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def serve_and_save(directory, *wrapper):
    """Gives the server's pid, and the digest of its data."""
    directory.mkdir()
    port = free_port()
    address = ["-h", "127.0.0.1", "-p", port]
    settings = {
        "bind": "127.0.0.1",
        "port": port,
        "dir": directory,
        "logfile": "log",
        "save": "",
        "enable-debug-command": "local",
    }
    flags = [word for name, value in settings.items() for word in (f"--{name}", value)]

    def ask(*words):
        return run("redis-cli", *address, *words, check=False).stdout.strip()

    def info(field):
        return dict(line.split(":", 1) for line in ask("INFO").splitlines() if ":" in line)[field]

    with Job(*wrapper, "redis-server", *flags) as server:
        wait_for(lambda: ask("PING") == "PONG", "the server")
        pid = int(info("process_id"))
        assert ask("DEBUG", "POPULATE", KEYS, "key", VALUE_BYTES) == "OK"
        assert ask("BGSAVE") == "Background saving started"
        run("redis-benchmark", *address, "-n", 20000, "-P", 8, "-t", "set,get,incr,lpush,sadd,hset")
        wait_for(lambda: info("rdb_bgsave_in_progress") == "0", "the save")
        assert info("rdb_last_bgsave_status") == "ok"
        assert ask("GET", "counter:__rand_int__") == "20000"
        # The benchmark's values differ from run to run.
        ask("DEL", "key:__rand_int__", "mylist", "myhash")
        digest = ask("DEBUG", "DIGEST")
        ask("SHUTDOWN", "NOSAVE")
        assert server.finish().returncode == 0
    assert f"{KEYS} keys read" in run("redis-check-rdb", directory / "dump.rdb").stdout
    return pid, digest


def test_the_data_is_the_same_and_both_processes_are_traced(tmp_path, mode):
    traces = tmp_path / "traces"
    pid, digest = serve_and_save(tmp_path / "traced", BFM, "run", "--mode", mode, "-o", traces)
    assert digest == serve_and_save(tmp_path / "untraced")[1]
    assert summary(trace_of(traces, pid))["complete"]
    sizes = [held(trace, "peak")["total_bytes"] for trace in traces.glob("*.bfm")]
    assert len(sizes) == 2 and min(sizes) > 0.95 * KEYS * VALUE_BYTES
