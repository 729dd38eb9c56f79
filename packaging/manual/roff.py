"""Man pages."""
import re

from helptext import Entry, Help

SECTION_NAMES = {"positional arguments": "arguments"}


def escape(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    text = re.sub(r"`([^`]*)`", r"\\fB\1\\fR", text)
    text = re.sub(r"[^\0-\x7f]", lambda match: rf"\[u{ord(match[0]):04X}]", text)
    return re.sub(r"(?m)^\.", r"\\&.", text)


def page_name(command: Help) -> str:
    return f"bfm-{command.verb}" if command.verb else "bfm"


def definitions(heading: str, entries: list[Entry]) -> list[str]:
    lines = [f".SH {SECTION_NAMES.get(heading, heading).upper()}"]
    for entry in entries:
        lines += [".TP", rf"\fB{escape(entry.term)}\fR", escape(entry.text) or r"\&"]
    return lines


def page(command: Help, version: str, related: list[Help], appendix: str = "") -> str:
    name = page_name(command)
    lines = [f'.TH {name.upper()} 1 "" "BFM {version}" "BFM Manual"', ".nh", ".ad l"]
    lines += [".SH NAME", rf"{escape(name)} \- {escape(command.purpose)}"]
    lines += [".SH SYNOPSIS", escape(command.usage)]
    lines += [".SH DESCRIPTION", escape(command.description).replace("\n\n", "\n.PP\n")]
    for heading, entries in command.sections.items():
        lines += definitions(heading, entries)
    lines += appendix.splitlines()
    lines += [".SH EXAMPLES", ".EX", escape(command.examples), ".EE"]
    references = (rf"\fB{escape(page_name(other))}\fR(1)" for other in related)
    lines += [".SH SEE ALSO", ",\n".join(references)]
    return "\n".join(lines) + "\n"
