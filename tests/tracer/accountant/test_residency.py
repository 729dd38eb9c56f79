"""What is resident, by chain and by part of the RSS, beside reservations of 1.5 GiB."""
import os
import signal
from pathlib import Path

import pytest

from tests.hazards.harness import Job, held, summary
from tests.support import bytes_in, wait_for

PROGRAM = Path(__file__).parent / "programs/resident.c"
TOUCHED = 64 << 20


@pytest.fixture
def program(compiled):
    return compiled(PROGRAM, "-pthread")


def state_when(directory, condition):
    def look():
        answer = list(directory.glob("*.bfm")) and held(directory, "end", "--memory", "all")
        return answer and condition(answer) and answer

    return wait_for(look, "the scene to be surveyed")


def part(answer, name):
    return answer["rss_parts"][f"{name}_bytes"]


@pytest.mark.parametrize("mode", ["page", "exact"])
@pytest.mark.parametrize("scene", ["use_mapping", "use_block", "use_small_blocks", "use_stack"])
def test_a_chain_holds_what_it_has_touched(scene, mode, program, tmp_path):
    with Job.traced(tmp_path, program, scene, mode=mode):
        answer = state_when(tmp_path, lambda now: abs(bytes_in(now, scene) / TOUCHED - 1) < 0.06)
    assert bytes_in(answer, "reserve") < TOUCHED / 8


@pytest.mark.parametrize(
    "scene, name, share",
    [
        ("use_mapping", "mapped", 1),
        ("use_bare_call", "mapped", 1),
        ("use_block", "heap", 1),
        ("use_stack", "stacks", 1),
        ("use_static_data", "data", 1),
        ("leave_holes", "free", 15 / 16),
    ],
)
def test_the_parts_explain_the_rss(scene, name, share, program, tmp_path):
    def is_explained(now):
        is_there = abs(part(now, name) / (share * TOUCHED) - 1) < 0.1
        return is_there and abs(sum(now["rss_parts"].values()) / now["rss"]["rss_bytes"] - 1) < 0.05

    with Job.traced(tmp_path, program, scene):
        answer = state_when(tmp_path, is_explained)
    assert answer["rss"]["rss_bytes"] < 1.5 * TOUCHED


@pytest.mark.parametrize("scene", ["use_block_briefly", "use_mapping_briefly"])
def test_a_peak_between_two_surveys_is_seen(scene, program, traced):
    peak = traced(program, scene).ask("peak", "--memory", "all")
    assert bytes_in(peak, scene) == pytest.approx(TOUCHED, rel=0.1)


def test_many_untouched_blocks_make_no_resident_peak(program, traced):
    peak = traced(program, "reserve_in_pieces").ask("peak", "--memory", "all")
    assert peak["total_bytes"] < TOUCHED / 4


def test_the_closing_lines_give_the_resident_peak_where_the_heap_misleads(program, traced):
    assert "resident peak 6" in traced(program, "use_mapping_briefly").stderr
    assert "resident peak" not in traced("sort", "/dev/null", "-S", "1M").stderr


@pytest.mark.skipif(os.geteuid() != 0, reason="takes root")
def test_the_rss_of_a_user_with_many_groups_is_read(program, tmp_path):
    groups = range(1_000_000_000, 1_000_002_000)
    with Job.traced(tmp_path, program, "use_block", extra_groups=groups):
        assert state_when(tmp_path, lambda now: now["rss"]["rss_bytes"] > TOUCHED)


@pytest.fixture
def limited_group():
    """A cgroup of TOUCHED bytes below ours, where the system lets us make one."""
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controller, path = line.split(":", 2)
        limit = {"memory": "memory.limit_in_bytes", "": "memory.max"}.get(controller)
        group = Path(f"/sys/fs/cgroup/{controller}{path}/bfm-test-{os.getpid()}")
        if limit and (group.parent / limit).exists() and os.access(group.parent, os.W_OK):
            group.mkdir()
            if (group / limit).exists():
                break
            group.rmdir()
    else:
        pytest.skip("no memory cgroup can be made")
    (group / limit).write_text(str(TOUCHED))
    for name, value in ("memory.swappiness", "0"), ("memory.swap.max", "0"):
        if (group / name).exists():
            (group / name).write_text(value)
    yield group
    wait_for(lambda: not (group / "cgroup.procs").read_text(), "the cgroup to empty")
    group.rmdir()


def test_an_oom_kill_is_told_with_its_limit(limited_group, program, traced):
    enter = f'echo $$ >{limited_group}/cgroup.procs && exec "$0" use_all_there_is'
    result = traced("sh", "-c", enter, program, check=False)
    answer = summary(result.directory)
    assert "was killed by the OOM killer" in result.stderr
    assert (answer["oom_killed"], answer["limit_bytes"]) == (True, TOUCHED)
    assert answer["findings"][0]["function"] == "use_all_there_is"


def test_another_sigkill_is_no_oom_kill(traced):
    answer = summary(traced("sh", "-c", "kill -KILL $$", check=False).directory)
    assert (answer["signal"], answer["oom_killed"]) == (signal.SIGKILL, False)
