"""The reachability scan, beside Valgrind's Memcheck."""
import json
import platform
import subprocess
from collections import Counter
from xml.etree import ElementTree

import pytest

from tests.hazards.harness import Job
from tests.support import BFM, bfm, bytes_in, functions, run
from tests.support.commands import environment

LEAKS = "tests/tracer/emit/programs/leaks.c"
SCENARIOS = ["structures", "mappings", "threads", "exit", "_exit", "quick_exit", "error"]


def allocator_among(names):
    return next((name for name in names if (name or "").startswith(("lost_", "kept_"))), None)


def our_verdicts(answer):
    verdicts = Counter()
    for chain in answer["chains"]:
        verdicts[allocator_among(functions(chain)), chain["kind"]] += chain["bytes"]
    return {key: size for key, size in verdicts.items() if key[0]}


def memcheck_verdicts(program, scenario, report):
    options = ["--leak-check=full", "--show-leak-kinds=all", "--fair-sched=yes", "--xml=yes"]
    # Memcheck's heap begins so low that an ordinary number can seem to point into a large block.
    options.append("--aspace-minaddr=0x200000000")
    run("valgrind", *options, f"--xml-file={report}", program, scenario, check=False)
    verdicts = Counter()
    for error in ElementTree.parse(report).iter("error"):
        if not error.findtext("kind").startswith("Leak_"):
            continue
        lost = error.findtext("kind") in ("Leak_DefinitelyLost", "Leak_IndirectlyLost")
        # With indirect losses the text reads "N (D direct, I indirect) bytes".
        text = error.findtext("xwhat/text").replace(",", "")
        size = int(text.split("(")[1].split()[0] if " direct" in text else text.split()[0])
        allocator = allocator_among(frame.findtext("fn") for frame in error.iter("frame"))
        verdicts[allocator, "lost" if lost else "reachable"] += size
    return {key: size for key, size in verdicts.items() if key[0]}


def scanned(traced, program, scenario, mode="exact"):
    result = traced(program, scenario, mode=mode, flags=["--leaks"], check=False)
    assert result.returncode == 7, result.stderr
    return result.ask("leaks", "--top", "0")


@pytest.mark.parametrize("optimise", ["-O0", "-O2"])
# Memcheck does not look into a mapping that was made read-only, and calls its blocks lost.
@pytest.mark.parametrize("scenario", [*SCENARIOS, "sealed"])
def test_each_block_gets_the_verdict_that_its_function_is_named_for(
    traced, compiled, scenario, optimise
):
    verdicts = our_verdicts(scanned(traced, compiled(LEAKS, optimise), scenario))
    assert {kind for _, kind in verdicts} == {"lost", "reachable"}
    for allocator, kind in verdicts:
        assert kind == ("lost" if allocator.startswith("lost_") else "reachable"), allocator


@pytest.mark.parametrize("scenario", ["structures", "mappings", "threads", "exit"])
def test_verdicts_and_bytes_agree_with_memcheck(traced, compiled, scenario, tmp_path):
    program = compiled(LEAKS, "-O0", "-gdwarf-4")
    expected = memcheck_verdicts(program, scenario, tmp_path / "memcheck.xml")
    assert len(expected) >= 2
    assert our_verdicts(scanned(traced, program, scenario)) == expected


@pytest.mark.parametrize("scenario", ["signal-stack", "coroutine-stack"])
def test_frames_below_a_stack_within_the_stack_keep_their_blocks(traced, compiled, scenario):
    verdicts = our_verdicts(scanned(traced, compiled(LEAKS, "-O2"), scenario))
    assert verdicts == {("kept_by_stack", "reachable"): 140}


@pytest.mark.parametrize(
    "scenario, reason",
    [("bare-exit", "bare system call"), ("no-descriptors", "descriptor"), ("killed", "signal")],
)
def test_both_commands_say_why_there_was_no_scan(traced, compiled, scenario, reason):
    result = traced(compiled(LEAKS, "-O2"), scenario, mode="exact", flags=["--leaks"], check=False)
    assert reason in result.stderr.partition("could not be scanned")[2]
    shown = " ".join(bfm("leaks", result.directory).stdout.split())
    assert reason in shown.partition("was not scanned, because")[2]
    assert "--leaks" not in shown


def test_the_root_of_a_lost_structure_shows_what_hangs_from_it(traced, compiled):
    answer = scanned(traced, compiled(LEAKS, "-O2"), "structures")
    (root,) = [chain for chain in answer["chains"] if "lost_root" in functions(chain)]
    assert (root["bytes"], root["hanging_bytes"]) == (64, 31 * 48)


def test_page_mode_finds_a_large_loss(traced, compiled):
    verdicts = our_verdicts(scanned(traced, compiled(LEAKS, "-O2"), "structures", mode="page"))
    assert verdicts["lost_large", "lost"] == 3 << 20
    assert not [name for name, kind in verdicts if kind == "lost" and name.startswith("kept_")]


def test_the_scan_at_exit_makes_no_call_of_another_thread_fail(traced, compiled):
    program = compiled("tests/tracer/emit/programs/exit_beside_reader.c")
    result = traced(program, flags=["--leaks"], check=False)
    assert result.returncode == 0
    assert "the scan found" in result.stderr


def test_a_scan_does_not_kill_a_process_that_calls_exec_meanwhile(compiled, tmp_path):
    with Job.traced(tmp_path, compiled("tests/tracer/emit/programs/exec_when_scanned.c")) as job:
        assert "has ended" in bfm("scan", job.meet(), check=False).stderr
        assert job.finish().returncode == 0


@pytest.fixture
def daemon(compiled, tmp_path):
    # Lazy binding would leave a copy of every register in what becomes the padding of later frames.
    program = compiled("tests/tracer/emit/programs/daemon.c", "-Wl,-z,now")
    command = [BFM, "run", "--mode", "exact", "--leaks", "-o", tmp_path, "--", program]
    pipes = {name: subprocess.PIPE for name in ("stdin", "stdout", "stderr")}
    with subprocess.Popen(command, text=True, env=environment(), **pipes) as process:
        yield process
        process.terminate()


def serve(daemon, request):
    print(request, file=daemon.stdin, flush=True)
    return int(daemon.stdout.readline())


@pytest.mark.skipif(platform.machine() != "x86_64", reason="elsewhere a scan ends a sleep")
def test_a_daemon_is_scanned_again_and_again_and_notices_nothing(daemon):
    for served, request in enumerate(["plain", "plain", "cancel", "plain", "cancel"], 1):
        pid = serve(daemon, request)
        answer = json.loads(bfm("scan", pid, "--json", "--top", "0").stdout)
        lost = {"chains": [chain for chain in answer["chains"] if chain["kind"] == "lost"]}
        assert bytes_in(lost, "lose_request") == 5000 * served
        assert sum(chain["bytes"] for chain in lost["chains"]) == 5000 * served
        assert bytes_in(answer, "keep_table") == 7000
    output, _ = daemon.communicate(timeout=60)
    assert (output, daemon.returncode) == ("", 0)
