"""Puts what a benchmark prints into the docs, between `<!-- figures: NAME -->` and its end mark."""
import contextlib
import io
import os
import platform
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

from tests.support import ROOT

END_MARK = "<!-- end of figures -->"
HUGE_PAGES = Path("/sys/kernel/mm/transparent_hugepage/enabled")
# These change no published figure, and name files of one machine.
UNPUBLISHED_OPTIONS = re.compile(r"--publish|--(keep|reuse|earlier|jobs)[ =]('[^']*'|\S+)")


def commit_of(directory):
    """The commit that `directory` belongs to, and whether any code differs from it."""

    def git(*words):
        return subprocess.run(["git", "-C", directory, *words], capture_output=True, text=True)

    commit = git("rev-parse", "--short", "HEAD").stdout.strip() or "unknown"
    changed = git("diff", "--quiet", "HEAD", "--", ":/", ":/!*.md").returncode == 1
    return f"{commit} with changes" if changed else commit


def machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    huge = re.search(r"\[(\w+)\]", HUGE_PAGES.read_text())[1] if HUGE_PAGES.exists() else "never"
    return (
        f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}, "
        f"{memory / 2**30:.0f} GiB, Linux {'.'.join(platform.release().split('.')[:2])}, "
        f"{' '.join(platform.libc_ver())}, transparent huge pages `{huge}`"
    )


def replace_figures(page, name, text):
    start = f"<!-- figures: {name} -->"
    marked = re.compile(f"{re.escape(start)}.*?{re.escape(END_MARK)}", re.S)
    return marked.sub(lambda _: f"{start}\n\n{text.strip()}\n\n{END_MARK}", page)


class Publisher:
    """Prints sections of a report, and with `publish` writes each into the page that marks it."""

    def __init__(self, target, publish):
        flags = " ".join(UNPUBLISHED_OPTIONS.sub("", shlex.join(sys.argv[1:])).split())
        command = f'make {target} BENCH_FLAGS="{flags}"' if flags else f"make {target}"
        self.origin = f"From `{command}` at commit {commit_of(ROOT)}, on {machine()}."
        self.pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")] if publish else []

    @contextlib.contextmanager
    def section(self, name, with_origin=False):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            yield
        if not (text := output.getvalue()):
            return
        if with_origin:
            text += f"\n{textwrap.fill(self.origin, 100, break_on_hyphens=False)}\n"
        print(text, end="", flush=True)
        for path in self.pages:
            page = path.read_text()
            if (updated := replace_figures(page, name, text)) != page:
                path.write_text(updated)
