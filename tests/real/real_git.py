"""`git gc`: a tree of processes, with threads and mapped packs."""
import random

from tests.hazards.harness import summary
from tests.support import run

NO_SETTINGS = {"GIT_CONFIG_GLOBAL": "/dev/null", "GIT_CONFIG_SYSTEM": "/dev/null"}


def history(commits=600):
    """A stream for git fast-import, in which each commit edits one of twenty files."""
    generator = random.Random(1)
    files = [[f"{generator.random()}\n" for _ in range(1000)] for _ in range(20)]
    for number in range(commits):
        lines = files[number % len(files)]
        lines[generator.randrange(len(lines))] = f"edit {number}\n"
        text = "".join(lines)
        yield f"commit refs/heads/main\ncommitter Test <test@example.org> {number} +0000\ndata 0\n"
        yield f"M 644 inline file{number % len(files)}\ndata {len(text)}\n{text}\n"


def git(repository, *words, **options):
    return run("git", "-C", repository, *words, env=NO_SETTINGS, **options).stdout


def make_repository(path):
    path.mkdir()
    git(path, "init", "--bare", "--initial-branch=main")
    git(path, "fast-import", "--depth=0", input="".join(history()))
    return path


def contents(repository):
    git(repository, "fsck", "--full", "--strict")
    return git(repository, "cat-file", "--batch-all-objects", "--batch-check")


def test_the_repository_is_the_same_and_every_process_is_traced(traced, tmp_path, mode):
    plain, ours = make_repository(tmp_path / "untraced"), make_repository(tmp_path / "traced")
    collect = ["-c", "pack.threads=4", "gc", "--aggressive"]
    expected = git(plain, *collect)
    result = traced("git", "-C", ours, *collect, mode=mode, env=NO_SETTINGS)
    assert (result.stdout, contents(ours)) == (expected, contents(plain))
    assert "untraced" not in result.stderr and len(result.traces) >= 5
    assert max(summary(trace)["peak_bytes"] for trace in result.traces) > 1 << 20
