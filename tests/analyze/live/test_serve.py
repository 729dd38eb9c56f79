import contextlib
import http.client
import json
import re
import subprocess
from urllib.parse import quote

import pytest

from bfm.live.metrics import MOST_FUNCTIONS, MOST_PROCESSES
from tests.analyze.asking import refusal
from tests.analyze.export.consumers import pprof_top
from tests.analyze.timelines import traces
from tests.analyze.tracebuilder import KiB, MiB, TraceBuilder
from tests.support import BFM, run, wait_for
from tests.support.commands import environment


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(command, env=environment(), text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def get(port, target, host=None):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as link:
        link.request("GET", target, headers={"Host": host} if host else {})
        response = link.getresponse()
        return response.status, response.read().decode(errors="replace")


@pytest.fixture
def port(directory):
    command = [BFM, "serve", directory, "--port", "0", "--allow-host", "Worker7.test"]
    with running(*command, stdout=subprocess.PIPE) as server:
        yield int(re.search(r" at http://127\.0\.0\.1:(\d+)/$", server.stdout.readline())[1])


def samples(port):
    return [line for line in get(port, "/metrics")[1].splitlines() if not line.startswith("#")]


def test_it_starts_before_any_trace_and_then_serves_the_report(port, directory):
    assert get(port, "/")[0] == 503
    assert samples(port) == ['bfm_traces{state="running"} 0', 'bfm_traces{state="finished"} 0']
    traces.story(directory)
    status, page = get(port, "/")
    assert status == 200 and "51% held by export_rows" in page


def test_it_answers_only_to_its_own_names(port):
    for host in ("localhost", f"LOCALHOST.:{port}", "[::1]:80", "worker7.test:9"):
        assert get(port, "/metrics", host)[0] == 200
    for host in ("other.test", "localhost.other.test", "127.0.0.1.other.test", "a@localhost"):
        assert get(port, "/metrics", host)[0] == 403


def test_it_serves_no_file(port, directory):
    path = traces.story(directory)
    (directory.parent / "notes.txt").write_text("private")
    for target in (f"/{path.name}", str(path), "/../notes.txt", "/%2e%2e/notes.txt", "/metrics/"):
        assert get(port, target)[0] == 404


def test_a_request_picks_a_process_or_is_told_why_not(port, directory, tmp_path):
    traces.job(directory)
    url = f"http://127.0.0.1:{port}/debug/pprof/heap"
    assert pprof_top(url, tmp_path)[1] == 40 * MiB
    assert pprof_top(f"{url}?rank=1&gc=1", tmp_path)[1] == 20 * MiB
    assert pprof_top(f"{url}?pid=102&at=0.2", tmp_path)[1] == 10 * MiB
    assert get(port, "/?pid=x") == (400, "pid must be a whole number\n")
    assert get(port, "/?rank=9")[0] == 400


def test_the_number_of_series_is_bounded_and_the_functions_add_up(port, directory):
    for pid in range(MOST_PROCESSES + 5):
        trace = TraceBuilder(pid=pid + 1)
        for function in range(50):
            trace.hold(f"f{function} < main", KiB, at=0.1)
        trace.write(directory, 1)
    (directory / "damaged.1.bfm").write_text("not a trace")
    lines = samples(port)
    assert len(lines) == 2 + MOST_PROCESSES * (16 + MOST_FUNCTIONS)
    held = [int(line.split()[-1]) for line in lines if line.startswith("bfm_function_bytes")]
    assert sum(held) == MOST_PROCESSES * 50 * KiB


def test_promtool_accepts_the_metrics_whatever_the_names(port, directory):
    traces.awkward(directory)
    metrics = get(port, "/metrics")[1]
    assert 'function="red\\\\x1b[31m' in metrics
    run("promtool", "check", "metrics", input=metrics)


@contextlib.contextmanager
def prometheus(home, target):
    """On a port of the kernel's choosing, which its log tells. It scrapes only `target`."""
    job = {"job_name": "bfm", "static_configs": [{"targets": [f"127.0.0.1:{target}"]}]}
    settings = {"global": {"scrape_interval": "1s"}, "scrape_configs": [job]}
    (home / "prometheus.yml").write_text(json.dumps(settings))
    flags = [f"--config.file={home}/prometheus.yml", f"--storage.tsdb.path={home}/data"]
    log = home / "prometheus.log"
    with open(log, "w") as output:
        with running("prometheus", *flags, "--web.listen-address=127.0.0.1:0", stderr=output):
            wait_for(lambda: "Server is ready" in log.read_text(), "Prometheus")
            yield int(re.search(r'"Listening on".* address=127\.0\.0\.1:(\d+)', log.read_text())[1])


def test_prometheus_and_pprof_follow_a_running_program(port, start_grower, tmp_path):
    grower = start_grower()
    with prometheus(tmp_path, port) as prometheus_port:

        def values(query):
            answer = json.loads(get(prometheus_port, f"/api/v1/query?query={quote(query)}")[1])
            return [float(result["value"][1]) for result in answer["data"]["result"]]

        wait_for(lambda: values('bfm_running{program="grower"}') == [1], "the first scrape")
        grower.grow(5)
        growing = 'bfm_function_bytes{function="remember_line"}'
        wait_for(lambda: values(growing) == [5 * MiB], "the growth")
        held, _ = pprof_top(f"http://127.0.0.1:{port}/debug/pprof/heap", tmp_path)
        assert (held["keep_table"], held["remember_line"]) == (8 * MiB, 5 * MiB)
        grower.stop()
        wait_for(lambda: values("bfm_running") == [0], "the end")


def test_a_taken_port_and_a_missing_path_are_refused(port, directory):
    assert "Address already in use" in refusal("serve", directory, "--port", port)
    assert "No such file" in refusal("serve", directory / "absent", "--port", 0)
