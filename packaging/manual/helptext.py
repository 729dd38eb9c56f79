"""Reads the commands' --help, from which the man pages and the completions are made."""
import os
import re
import subprocess
import textwrap
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

HEADING = re.compile(r"^([a-z][a-z ]*):\n(?=  )", re.M)


@dataclass(frozen=True)
class Entry:
    """A term with its explanation: an option, an argument or a verb."""

    term: str
    text: str

    @property
    def flags(self) -> list[str]:
        return re.findall(r"(?:^|, )(--?[\w-]+)", self.term)

    @property
    def value(self) -> str:
        """What follows the flag: "SIZE", "{a,b}", or nothing."""
        return self.term.split(", ")[-1].partition(" ")[2]

    @property
    def choices(self) -> list[str]:
        return self.value.strip("{}").split(",") if self.value.startswith("{") else []

    @property
    def takes_path(self) -> bool:
        return bool(re.search("FILE|DIR|PATH|TRACE", self.value))


@dataclass(frozen=True)
class Help:
    verb: str
    purpose: str
    usage: str
    description: str
    sections: dict[str, list[Entry]]
    examples: str

    @property
    def entries(self) -> list[Entry]:
        return [entry for section in self.sections.values() for entry in section]

    @property
    def options(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.flags]


def parse_entries(body: str) -> list[Entry]:
    entries = []
    for lines in re.findall(r"^  \S.*(?:\n   .*)*", body, re.M):
        term, *text = re.split(r"\s{2,}", lines.strip())
        entries.append(Entry(term, " ".join(text)))
    return entries


def parse_help(verb: str, purpose: str, text: str) -> Help:
    opening, *rest = HEADING.split(text)
    usage, _, description = opening.partition("\n\n")
    bodies = dict(zip(rest[::2], rest[1::2]))
    examples = textwrap.dedent(bodies.pop("examples", "")).strip()
    sections = {heading: parse_entries(body) for heading, body in bodies.items()}
    usage = " ".join(usage.removeprefix("usage:").split())
    return Help(verb, purpose, usage, description.strip(), sections, examples)


def read_help(bfm: str, verb: str, purpose: str) -> Help:
    command = [bfm, *verb.split(), "--help"]
    # A wide terminal keeps argparse from breaking lines at the hyphens inside words.
    environment = {**os.environ, "COLUMNS": "1000"}
    text = subprocess.check_output(command, text=True, env=environment)
    return parse_help(verb, purpose, text)


def read_all(bfm: str) -> tuple[Help, list[Help]]:
    """The help of `bfm` itself, and that of each verb that it lists."""
    main = read_help(bfm, "", "find out which code held a program's memory, and when")
    verbs = [entry for entry in main.entries if not entry.flags]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return main, list(pool.map(lambda verb: read_help(bfm, verb.term, verb.text), verbs))
