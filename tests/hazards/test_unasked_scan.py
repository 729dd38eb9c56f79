"""The scan that settles a suspicion at exit, and scans in a sandbox."""
import json

import pytest

from tests.hazards.harness import printed, summary
from tests.support import bytes_in

REQUESTS, REQUEST_BYTES = 50, 40000


@pytest.fixture
def service(traced, program):
    return lambda *scenario, mode="exact", **options: traced(
        program("unasked_scan.c"), *scenario, mode=mode, **options
    )


def leaks(result):
    return json.loads(printed("leaks", result.directory, "--json", "--top", "0"))


def assert_leak_is_known(result):
    """A few blocks may be kept by a stale word, or be in doubt."""
    lost = {"chains": [chain for chain in leaks(result)["chains"] if chain["kind"] == "lost"]}
    assert 0.8 <= bytes_in(lost, "lose_request") / (REQUESTS * REQUEST_BYTES) <= 1.1


@pytest.mark.parametrize("mode", ["page", "exact"])
@pytest.mark.parametrize("scenario", ["leaks", "leaks_until__exit"])
def test_a_suspect_is_scanned_and_its_loss_is_the_first_finding(service, scenario, mode):
    result = service(scenario, mode=mode)
    assert_leak_is_known(result)
    first = summary(result.directory)["findings"][0]
    assert (first["kind"], first["level"], first["function"]) == ("lost", "trouble", "lose_request")


def test_a_suspect_is_scanned_when_a_signal_ends_it(service):
    answer = summary(service("leaks_until_a_signal", check=False).directory)
    first = answer["findings"][0]
    assert (answer["signal"], first["kind"], first["function"]) == (15, "lost", "lose_request")


def test_a_second_thread_ends_the_watch_for_signals(service):
    assert service("leaks_and_then_makes_a_thread").returncode == 0


def test_the_flag_turns_it_off(service):
    assert leaks(service("leaks", flags=["--no-auto-scan"]))["scan"] is None


def test_a_run_without_a_suspect_is_not_scanned(service):
    assert leaks(service("frees"))["scan"] is None


@pytest.mark.parametrize("scenario", ["keeps", "keeps_with_tags", "keeps_in_shared_memory"])
def test_what_is_kept_is_cleared_of_suspicion(service, scenario):
    result = service(scenario)
    answer = leaks(result)
    assert answer["scan"] and answer["lost_bytes"] == 0
    assert "the scan found" not in result.stderr


def test_the_tracer_loses_no_block_of_its_own(service):
    kinds = [
        finding["kind"] for finding in summary(service("keeps", mode="page").directory)["findings"]
    ]
    assert kinds == ["growth"]


def test_one_structure_that_was_dropped_at_the_end_is_a_note_but_not_reachable(service):
    first = summary(service("drops_a_list").directory)["findings"][0]
    assert (first["level"], first["fate"]) == ("note", "lost")


@pytest.mark.parametrize(
    "scenario",
    ["keeps_from_children", "keeps_in_shared_memory_from_children", "keeps_in_wiped_memory"],
)
def test_roots_that_a_copy_would_lack_make_no_false_loss(service, scenario):
    assert not leaks(service(scenario))["lost_bytes"]


def test_the_program_sees_no_child_no_fork_and_no_signal(service):
    result = service("leaks_and_watches")
    assert result.stdout == "said once"
    assert_leak_is_known(result)


@pytest.mark.parametrize("flags", [[], ["--leaks"]])
@pytest.mark.parametrize("scenario", ["leaks_in_own_sandbox", "leaks_in_inherited_sandbox"])
def test_a_filter_that_would_kill_the_program_prevents_the_scan(service, scenario, flags):
    result = service(scenario, "strict", flags=flags)
    assert leaks(result)["scan"] is None
    assert ("seccomp" in result.stderr) == bool(flags)


@pytest.mark.parametrize("flags", [[], ["--leaks"]])
@pytest.mark.parametrize("scenario", ["leaks_in_inherited_sandbox"])
def test_a_filter_that_allows_the_scan_does_not(service, scenario, flags):
    assert_leak_is_known(service(scenario, "lenient", flags=flags))
