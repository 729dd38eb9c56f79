"""`bfm run`: its flags, its errors, what it leaves to the program, and what it says at the end."""
import os
import shlex
import shutil
import signal

import pytest

from tests.hazards.harness import PROGRAMS, Job, summary
from tests.support import BFM, BUILD, LIBBFM_TRACE, bfm, run


@pytest.fixture
def ender(compiled):
    return compiled(PROGRAMS / "endings.c")


def environment_of(result):
    return dict(entry.split("=", 1) for entry in result.stdout.split("\0") if entry)


def test_input_output_and_status_are_the_programs(traced):
    result = traced("sh", "-c", "cat; echo oops >&2; exit 42", input="data\n", check=False)
    assert (result.returncode, result.stdout) == (42, "data\n")
    assert result.stderr.startswith("oops\nbfm: ")


def test_each_flag_sets_its_variable(tmp_path):
    flags = "--mode=exact -o a/b --leaks --paused --interval 64k --max-trace 1.5MiB".split()
    seen = environment_of(bfm("run", *flags, "env", "-0", cwd=tmp_path, env={"BFM_MODE": "page"}))
    assert {name: seen[f"BFM_{name}"] for name in ("MODE", "INTERVAL", "MAX_TRACE", "OUTPUT")} == {
        "MODE": "exact",
        "INTERVAL": "64k",
        "MAX_TRACE": "1.5MiB",
        "OUTPUT": str(tmp_path.resolve() / "a/b"),
    }
    assert seen["BFM_LEAKS"] == seen["BFM_PAUSED"] == "1"


def test_variables_stand_in_for_flags(ender, tmp_path):
    bfm("run", ender, "by_return", env={"BFM_MODE": "opener", "BFM_OUTPUT": tmp_path})
    assert summary(tmp_path)["mode"] == "opener"


def test_flags_after_the_command_are_the_commands(tmp_path):
    assert bfm("run", "echo", "--mode", "-h", cwd=tmp_path).stdout == "--mode -h\n"


def test_the_next_command_can_be_pasted(ender, tmp_path):
    result = bfm("run", "-o", "it's here/", ender, "by_return", cwd=tmp_path)
    peak, next_command = result.stderr.splitlines()
    assert peak.startswith("bfm: endings (pid ") and " MiB at " in peak
    words = shlex.split(next_command.removeprefix("bfm: next: "))
    assert "hold_small" in run(*words, cwd=tmp_path).stdout


def test_the_summary_is_of_the_largest_process(ender, traced):
    result = traced("sh", "-c", f"{ender} by_return; ls /", mode="exact")
    assert f"the largest of {len(result.traces)} traces): heap peak 10.6 MiB" in result.stderr
    assert result.stderr.endswith(f" summary {result.directory}\n")


def test_traces_go_to_one_directory_wherever_the_program_moves(ender, tmp_path):
    bfm("run", "sh", "-c", f"cd /; {ender} by_return", cwd=tmp_path)
    assert len(list(tmp_path.glob("bfm-traces/endings.*.bfm"))) == 1


def test_an_existing_preload_is_kept_behind_one_tracer(traced):
    inner = [BFM, "run", "env", "-0"]
    seen = environment_of(traced(*inner, env={"LD_PRELOAD": "libm.so.6 libdl.so.2"}))
    assert seen["LD_PRELOAD"] == f"{LIBBFM_TRACE.parent.resolve()}/{LIBBFM_TRACE.name}" + (
        ":libm.so.6:libdl.so.2"
    )


@pytest.fixture
def recorder_at(tmp_path):
    """recorder_at(NAME): the `bfm` of a copy of the recorder alone, in a directory of that name."""

    def copy(name):
        for file in ("bin/bfm", "lib/libbfm-trace.so", "lib/bfm/bfm-account"):
            (tmp_path / name / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(BUILD / file, tmp_path / name / file)
        return tmp_path / name / "bin/bfm"

    return copy


@pytest.mark.parametrize("name", ["with space", "with:colon", "with$ORIGIN"])
def test_it_works_from_a_path_that_ld_preload_cannot_hold(name, recorder_at, ender, tmp_path):
    command = (recorder_at(name), "run", "-o", tmp_path / "traces", ender, "by_return")
    run(*command, env={"XDG_RUNTIME_DIR": tmp_path})
    assert summary(tmp_path / "traces")["complete"]


def test_a_question_without_the_analyser_gets_one_line(recorder_at):
    result = run(recorder_at("recorder"), "summary", ".", check=False)
    assert result.returncode == 2 and result.stderr.count("\n") == 1
    assert "needs the analyser" in result.stderr


@pytest.mark.parametrize(
    "arguments, status, cause",
    [
        ("", 2, "nothing to run"),
        ("--mode fast true", 2, "page, opener or exact, not 'fast'"),
        ("--mode", 2, "--mode needs a value"),
        ("--interval 0 true", 2, "--interval must be"),
        ("--interval 2G true", 2, "from 1 to 1G"),
        ("--max-trace 10x true", 2, "--max-trace must be"),
        ("--max-trace 10 true", 2, "at least 64k"),
        ("--fast true", 2, "unknown option --fast"),
        ("-o /proc/traces true", 2, "cannot write traces to /proc/traces"),
        ("-o /proc true", 2, "cannot write traces to /proc"),
        ("-o plain true", 2, "Not a directory"),
        ("no-such-program", 127, "no-such-program: command not found"),
        ("./no-such-program", 127, "command not found"),
        ("./orphan", 127, "its interpreter was not found"),
        ("./plain", 126, "Permission denied"),
        ("/", 126, "Is a directory"),
    ],
)
def test_a_mistake_gets_one_line(arguments, status, cause, tmp_path):
    (tmp_path / "plain").write_text("")
    (tmp_path / "orphan").write_text("#!/no/such/interpreter\n")
    (tmp_path / "orphan").chmod(0o755)
    result = bfm("run", *arguments.split(), cwd=tmp_path, check=False)
    assert (result.returncode, result.stdout) == (status, "")
    (line,) = result.stderr.splitlines()
    assert line.startswith("bfm: ") and cause in line


@pytest.mark.parametrize(
    "variable, accepted, refused",
    [
        ("BFM_MODE", ["page", ""], ["fast"]),
        ("BFM_INTERVAL", ["1", "1G"], ["0.5", "1073741825"]),
        ("BFM_MAX_TRACE", ["64k", "1000T"], ["65535"]),
        ("BFM_SEED", ["0"], ["x"]),
    ],
)
def test_the_command_and_the_tracer_agree_on_each_setting(variable, accepted, refused, tmp_path):
    for value in accepted:
        output = tmp_path / f"traces-{value}"
        result = bfm("run", "-o", output, "ls", env={variable: value})
        assert "must be" not in result.stderr and len(list(output.glob("*.bfm"))) == 1
    for value in refused:
        result = bfm("run", "ls", env={variable: value}, cwd=tmp_path, check=False)
        assert (result.returncode, result.stdout) == (2, "")
        preloaded = run("ls", env={variable: value, "LD_PRELOAD": LIBBFM_TRACE}, cwd=tmp_path)
        assert f"{variable} must be" in result.stderr and f"{variable} must be" in preloaded.stderr


def test_inherited_descriptors_reach_the_program(traced, tmp_path):
    with open(tmp_path / "extra", "w") as extra:
        traced("bash", "-c", f"echo here >&{extra.fileno()}", pass_fds=[extra.fileno()])
    assert (tmp_path / "extra").read_text() == "here\n"


def test_a_closed_standard_error_does_not_change_the_status(ender, traced):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as stderr:
        assert traced(ender, "by_exit", stderr=stderr, check=False).returncode == 3


def test_ignored_and_blocked_signals_reach_the_program_as_they_were(traced):
    def arrange():
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR2])

    def masks(runner):
        status = runner("grep", "-E", "^Sig(Blk|Ign)", "/proc/self/status", preexec_fn=arrange)
        # Signal 32 is glibc's own and the scan's. It is inherited as ignored through posix_spawn.
        return [int(line.split()[1], 16) & ~(1 << 31) for line in status.stdout.splitlines()]

    blocked, ignored = masks(traced)
    assert [blocked, ignored] == masks(run)
    assert blocked >> (signal.SIGUSR2 - 1) & 1 and ignored >> (signal.SIGHUP - 1) & 1


@pytest.fixture
def listener(compiled, tmp_path):
    """A traced program that prints each signal that it gets, and its `bfm run`'s pid."""
    program = compiled("tests/tracer/command/programs/listener.c")
    with Job.traced(tmp_path, program) as job:
        job.meet()
        # A signal has to come through before `bfm run` is known to be relaying.
        job.process.send_signal(signal.SIGUSR1)
        assert int(job.line()) == signal.SIGUSR1
        yield job, job.process.pid


@pytest.mark.parametrize("send", [os.kill, os.killpg])
def test_a_signal_arrives_once_whether_sent_to_bfm_or_to_the_group(send, listener):
    job, pid = listener
    # Real-time signals queue, so a second copy would show before the next one.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGRTMIN, signal.SIGRTMIN + 1):
        send(pid, number)
        assert int(job.line()) == number
    os.kill(pid, signal.SIGRTMAX)
    assert int(job.line()) == signal.SIGRTMAX
    assert job.finish().returncode == 0


def test_a_signal_from_the_program_to_its_parent_goes_to_ours(tmp_path):
    script = (
        f"trap 'echo told' USR1; {BFM} run -o {tmp_path} sh -c 'kill -USR1 $PPID; read x'; echo $?"
    )
    assert run("sh", "-c", script).stdout == "told\n1\n"
