"""The [project] table of pyproject.toml, and the files of a wheel that are made from it."""
import json
import re
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
Project = dict[str, Any]


def parse_as_json(text: str) -> Project:
    """For Python 3.10, which has no TOML parser. With one key a line, the table is near JSON."""
    table = text.partition("[project]\n")[2].partition("\n\n")[0]
    members = ",".join(line for line in table.splitlines() if not line.startswith("#"))
    return dict(json.loads("{" + re.sub(r"([\w-]+) = ", r'"\1": ', members) + "}"))


def read_project() -> Project:
    text = (ROOT / "pyproject.toml").read_text()
    if sys.version_info >= (3, 11):
        import tomllib

        project = tomllib.loads(text)["project"]
    else:
        project = parse_as_json(text)
    version = re.findall(r"(?m)^VERSION := (\S+)", (ROOT / "Makefile").read_text())[0]
    return {**project, "version": version}


def core_metadata(project: Project) -> str:
    fields = [
        ("Metadata-Version", "2.1"),
        ("Name", project["name"]),
        ("Version", project["version"]),
        ("Summary", project["description"]),
        ("Author", ", ".join(author["name"] for author in project["authors"])),
        ("License", project["license"]["text"]),
        ("Requires-Python", project["requires-python"]),
        *(("Requires-Dist", dependency) for dependency in project["dependencies"]),
    ]
    return "".join(f"{name}: {value}\n" for name, value in fields)


def entry_points(project: Project) -> str:
    lines = (f"{command} = {function}\n" for command, function in project["scripts"].items())
    return "[console_scripts]\n" + "".join(lines)
