import os
import pty
import re
import select
import subprocess

import pytest

from bfm.commands import COMMANDS
from tests.support import bfm, run, wait_for

VERBS = ["run", "mark", "pause", "resume", "scan", "symbolize", *COMMANDS]

# A line as typed, and the completions that it must be offered, among files named "a.bfm".
COMPLETIONS = [
    ("bfm su", "summary"),
    ("bfm run --mo", "--mode"),
    ("bfm run --mode ex", "exact"),
    ("bfm run --mode=op", "opener"),
    ("bfm run -o out --leaks -- sha256s", "sha256sum"),
    ("bfm run sha256sum a.", "a.bfm"),
    ("bfm peak a.", "a.bfm"),
    ("bfm peak a.bfm --group-by mod", "module"),
    ("bfm export a.bfm --format spe", "speedscope"),
    ("bfm-plot a.bfm --outp", "--output"),
]
SHELLS = {
    "bash": (["bash", "--norc"], "source {share}/bash-completion/completions/bfm"),
    "bash-completion": (
        ["bash", "--norc"],
        "XDG_DATA_DIRS={share}:/usr/share; source /usr/share/bash-completion/bash_completion",
    ),
    "zsh": (["zsh", "-f"], "fpath+={share}/zsh/site-functions; autoload compinit; compinit -uD"),
}


@pytest.mark.parametrize("verb", VERBS)
def test_each_verb_has_examples_and_a_clean_man_page_with_all_its_flags(prefix, verb):
    help_text = bfm(verb, "--help").stdout
    assert re.search(r"^examples:\n  \S", help_text, re.M)
    env = {"MANWIDTH": 200, "LC_ALL": "C"}
    page = run("man", "--warnings", "-M", prefix / "share/man", f"bfm-{verb}", env=env)
    assert page.stderr == ""
    options = page.stdout.partition("\nDESCRIPTION")[2].partition("\nEXAMPLES")[0]
    assert [
        flag for flag in re.findall(r"(?m)^  (-[\w-]+)", help_text) if flag not in options
    ] == []


def test_the_main_page_leads_to_every_other(prefix):
    page = run("man", "-M", prefix / "share/man", "bfm", env={"LC_ALL": "C"}).stdout
    assert set(re.findall(r"bfm-(\w+)\(1\)", page)) == set(VERBS)


def type_into_shell(command, keys, directory):
    """What the shell shows on its terminal, up to the last of `keys`."""
    terminal, device = pty.openpty()
    env = {"PATH": os.environ["PATH"], "HOME": str(directory), "TERM": "xterm"}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), device)
    screen = bytearray()

    def shows(text):
        while select.select([terminal], [], [], 0)[0]:
            screen.extend(os.read(terminal, 65536))
        return text in screen

    with subprocess.Popen(["setsid", "-c", *command], env=env, cwd=directory, **streams) as shell:
        try:
            os.write(terminal, b"PS1=ready$((1+1)); set -o emacs\n")
            wait_for(lambda: shows(b"ready2"), "the prompt")
            for line in keys:
                start = len(screen)
                os.write(terminal, line.encode() + b"\n")
                wait_for(lambda: shows(b"") and b"done2\r\n" in screen[start:], line)
                wait_for(lambda: shows(b"") and b"ready2" in screen.rpartition(b"done2")[2], line)
        finally:
            shell.kill()
            os.close(terminal)
            os.close(device)
    return screen.decode(errors="replace")


@pytest.mark.parametrize("shell", SHELLS)
def test_the_tab_key_completes_verbs_flags_values_programs_and_traces(prefix, tmp_path, shell):
    (tmp_path / "a.bfm").touch()
    command, setup = SHELLS[shell]
    done = "; echo done$((1+1))"
    # Ctrl-A and Ctrl-E turn the completed line into one that prints itself.
    keys = [f"{line}\t\x01echo got$((1+1)) \x05{done}" for line, _ in COMPLETIONS]
    screen = type_into_shell(
        command, [setup.format(share=prefix / "share") + done, *keys], tmp_path
    )
    completed = [
        re.split("[ =]", line.strip(" ="))[-1] for line in re.findall("got2 (.*)\r", screen)
    ]
    assert completed == [word for _, word in COMPLETIONS]
