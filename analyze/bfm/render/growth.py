"""`bfm growth` as text, and the time that is left."""

from bfm.questions.growth import Growth
from bfm.questions.listing import Row
from bfm.questions.outlook import Limit, Outlook
from bfm.render.labels import site_label
from bfm.render.rows import PROCESS, Column, chain_table, error, figure, process_label
from bfm.render.table import paragraph
from bfm.units import format_rate, format_seconds, format_size

_LIMITS = {"flag": "the limit", "cgroup": "the cgroup's limit", "machine": "the machine's memory"}


def growth(answer: Growth) -> list[str]:
    rows = list(answer.listing)
    has_kinds = any(row.words["memory"] != "heap" for row in rows)
    columns: list[Column] = [
        figure("rate", "bytes_per_second", lambda rate: format_rate(rate) if rate else ""),
        ("trend", lambda row: row.kind or ""),
        ("evidence", lambda row: row.words["evidence"]),
        figure("held", "bytes"),
        error(),
        ("of", lambda row: row.words["memory"] * has_kinds),
        figure("since", "growing_since_seconds", format_seconds),
        PROCESS,
    ]
    table = chain_table(answer.listing, columns, answer.scope.selection.group_by)
    lines = [*paragraph(_lead(answer, rows[:1]), "bold"), *([""] if table else []), *table]
    outlook = answer.outlook
    if outlook and (outlook.seconds_left is not None or outlook.source == "flag"):
        lines += ["", *paragraph(time_left(outlook), "bold")]
    return lines


def growth_notes(answer: Growth) -> list[str]:
    if answer.has_ages:
        return []
    why = "The window is too short for ages"
    if not answer.scope.trace.run.age_period:
        why = "This trace is from before BFM recorded ages"
    return [f"{why}, so only timelines were read: they miss a small leak beside much else."]


def limit_label(limit: Limit) -> str:
    return f"{_LIMITS[limit.source]}, {format_size(limit.bytes)}"


def time_left(outlook: Outlook, has_ended: bool = False) -> str:
    limit = f"{_LIMITS[outlook.source]} of {format_size(outlook.limit)}"
    used = ("" if outlook.source == "flag" else "an RSS of ") + format_size(outlook.used)
    if outlook.seconds_left is None:
        return f"Nothing leads from {used} to {limit}."
    if outlook.seconds_left == 0:
        return f"At {used}, {limit} is already reached."
    left, if_alive = format_seconds(outlook.seconds_left), ", had it gone on" * has_ended
    return f"Time left{if_alive}: {left}, at this pace, from {used} to {limit}."


def _lead(answer: Growth, first: list[Row]) -> str:
    period = f"from {format_seconds(answer.start)} to {format_seconds(answer.end)}"
    if not first or first[0].kind != "steady":
        return f"Nothing grows{' steadily' if first else ''} {period}"
    rate, where = format_rate(first[0].figures["bytes_per_second"]), process_label(first[0])
    where = where and f" in {where}"
    return f"{site_label(first[0].chain)} grows steadily by {rate}{where} ({period})"
