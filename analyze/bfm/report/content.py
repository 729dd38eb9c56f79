"""What the report's page is told. page/data.js reads it."""

from bfm.questions.groups import BY_SITE
from bfm.questions.job import Job
from bfm.render import look
from bfm.render import summary
from bfm.render.growth import limit_label
from bfm.render.job import imbalance_line, job_headline
from bfm.render.labels import chain_labels
from bfm.render.notes import choice_note, notes
from bfm.report import chains
from bfm.report.encoding import CallTable, Json, changes, text
from bfm.timelines.overview import Overview
from bfm.timelines.timeline import Layers, Timeline

_MOST_MARKS = 200
_MOST_FINDINGS = 12
_MOST_WARNINGS = 5
_MOST_RANKS = 4096
_LONGEST_SENTENCE = 2000


def content(shown: Overview) -> Json:
    stacked, calls = shown.timeline, CallTable()
    tables = [chains.table(stacked, by, calls) for by in _groupings(stacked.grouping)]
    stacks = chains.stacks(stacked, calls)
    return {
        **_words(shown),
        **_timeline(stacked),
        **_layers(shown.layers, stacked),
        "tables": tables,
        "stacks": stacks,
        "frames": calls.frames,
        "parents": calls.parents,
        "nodeFrames": calls.node_frames,
        "job": shown.job and _job(shown.job),
    }


def _groupings(of_bands: str) -> tuple[str, str]:
    """The tables on offer, with the one that suits the bands first."""
    if of_bands == "chain":
        return "chain", "function"
    return "function" if of_bands == BY_SITE else of_bands, "chain"


def _words(shown: Overview) -> Json:
    answer, scope = shown.summary, shown.timeline.scope
    verdict = summary.all_clear(answer)
    texts = zip(answer.findings[:_MOST_FINDINGS], summary.finding_texts(answer))
    findings = [("", "clear", verdict)] * bool(verdict)
    findings += [(summary.levelled(f, title), f.level, words) for f, (title, words) in texts]
    warnings = scope.trace.warnings + shown.directory.warnings[:_MOST_WARNINGS]
    warnings += look.larger_elsewhere(shown.timeline)
    warnings += notes(scope, answer.at_peak) + summary.summary_notes(answer)
    warnings += choice_note(scope, shown.directory)
    return {
        "title": text(f"{scope.trace.run.program}: memory report"),
        "headline": text(summary.headline(answer)),
        "facts": [_sentence(fact) for fact in (summary.run_line(answer), *summary.facts(answer))],
        "command": _sentence(f"Command: {scope.trace.run.command_line}"),
        "findings": [{"kind": k, "level": level, "text": _sentence(w)} for k, level, w in findings],
        "warnings": [_sentence(warning) for warning in warnings],
        "timelineTitle": text(look.timeline_title(shown.timeline)),
    }


def _sentence(raw: str) -> str:
    return text(raw, _LONGEST_SENTENCE)


def _timeline(stacked: Timeline) -> Json:
    instants, marks = stacked.instants, stacked.marks
    return {
        "times": [round(time, 7) for time in instants.times.tolist()],
        "total": changes(instants.total),
        "peak": instants.peak,
        "bands": [_part(part) for part in look.parts(stacked)],
        "colours": [look.band_colour(band) for band in range(len(stacked.bands))],
        "pauses": stacked.scope.trace.pauses[:_MOST_MARKS],
        "marks": [
            {"name": text(m.name, 40), "seconds": m.time, "instant": instants.index_at(m.time)}
            for m in marks[:: len(marks) // _MOST_MARKS + 1]
        ],
    }


def _layers(layers: Layers | None, stacked: Timeline) -> Json:
    if not layers:
        return {"rss": None, "rssSuits": False, "layers": []}
    parts = [_part(part) for part in look.layer_parts(layers)]
    limit = layers.drawn_limit(float(layers.rss.max()))
    return {
        "rss": changes(layers.rss),
        "rssSuits": layers.rss_suits(stacked),
        "layers": parts,
        "layersTitle": look.layers_title(layers),
        "limit": limit and {"bytes": limit.bytes, "label": limit_label(limit)},
    }


def _part(part: look.Part) -> Json:
    series = {"series": changes(part.bytes), "drawn": changes(part.drawn)}
    return {"name": text(part.name), "colour": part.colour, **series}


def _job(job: Job) -> Json:
    rows = list(job.listing)
    labels = chain_labels([row.chain for row in rows])
    largest = sorted(job.ranks, key=lambda rank: -rank.peak_bytes)[:_MOST_RANKS]
    some = f" These are the {len(largest)} largest." if len(largest) < len(job.ranks) else ""
    return {
        "headline": job_headline(job),
        "imbalance": imbalance_line(job) + some,
        "mean": job.mean_rank_peak,
        "total": job.listing.totals["bytes"],
        "ranks": [
            {"rank": rank.rank, "host": text(rank.host, 40), "bytes": rank.peak_bytes}
            for rank in sorted(largest, key=lambda rank: rank.rank or 0)
        ],
        "chains": [{"name": text(n), "bytes": r.figures["bytes"]} for n, r in zip(labels, rows)],
    }
