"""Puts the report's data, style, scripts and library into one file."""

import base64
import hashlib
import html
from pathlib import Path
from string import Template

from bfm import __version__
from bfm.errors import BfmError
from bfm.report.encoding import Json, dumps

_HERE = Path(__file__).parent
_SCRIPTS = ("format", "data", "chart", "timeline", "flame", "tables", "summary", "main")


def page(content: Json) -> bytes:
    try:
        library, licence = _read("libraries/d3.min.js"), _read("libraries/d3.licence.txt")
    except FileNotFoundError as error:
        raise BfmError(f"{error.filename} is missing: build or install BFM again") from None
    script = "\n".join(['"use strict";', *(_read(f"page/{name}.js") for name in _SCRIPTS)])
    # The browser then runs these two scripts and no other, and fetches nothing.
    policy = (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
        f"script-src {_digest(library)} {_digest(script)}"
    )
    filled = Template(_read("page/report.html")).substitute(
        policy=policy,
        title=html.escape(str(content["title"])),
        style=_read("page/report.css"),
        version=__version__,
        licence=html.escape(licence),
        data=dumps(content),
        library=library,
        script=script,
    )
    return filled.encode()


def _read(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
