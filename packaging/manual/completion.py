"""Shell completion: the tables that the templates beside this file lack."""
import re
import shlex
from pathlib import Path

from helptext import Entry, Help


def fill(template: str, **tables: list[str]) -> str:
    """Replaces each line "# @NAME@" by the lines of that table, at the same indentation."""

    def table(match: re.Match[str]) -> str:
        return "\n".join(match[1] + line for line in tables[match[2]])

    return re.sub(r"(?m)^( *)# @(\w+)@$", table, Path(__file__).with_name(template).read_text())


def bash(main: Help, verbs: list[Help]) -> str:
    def words_case(command: Help, more: list[str]) -> str:
        words = [flag for option in command.options for flag in option.flags] + more
        return f"{shlex.quote(command.verb)}) echo {shlex.quote(' '.join(words))} ;;"

    def value_case(command: Help, option: Entry) -> str:
        pattern = " | ".join(f"{command.verb}:{flag}" for flag in option.flags)
        value = "/" if option.takes_path else " ".join(option.choices)
        return f"{pattern}) echo {shlex.quote(value)} ;;"

    return fill(
        "bfm.bash",
        words=[words_case(main, [verb.verb for verb in verbs])]
        + [words_case(verb, []) for verb in verbs],
        values=[value_case(verb, o) for verb in verbs for o in verb.options if o.value],
    )


def zsh_option(option: Entry, flag: str) -> str:
    text = re.sub(r"([][\\:])", r"\\\1", option.text)
    if not option.value:
        return shlex.quote(f"{flag}[{text}]")
    values = f"({' '.join(option.choices)})" if option.choices else " "
    action = "_files" if option.takes_path else values
    label = "value" if option.choices else re.sub(r"\W", " ", option.value)
    return shlex.quote(f"*{flag}{'=' if flag.startswith('--') else '+'}[{text}]:{label}:{action}")


def zsh(verbs: list[Help]) -> str:
    def options_case(command: Help) -> str:
        specs = (zsh_option(option, flag) for option in command.options for flag in option.flags)
        return f"{command.verb}) specs=({' '.join(specs)}) ;;"

    return fill(
        "bfm.zsh",
        verbs=[shlex.quote(f"{verb.verb}:{verb.purpose}") for verb in verbs],
        options=[options_case(verb) for verb in verbs],
    )
