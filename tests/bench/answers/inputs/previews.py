"""A service that keeps the parsed form of every page it has seen, beside a bounded cache."""
import collections
import itertools
import pathlib
import time
from xml.etree import ElementTree

recent_replies: collections.deque[bytes] = collections.deque(maxlen=100)
parsed_pages: dict[str, ElementTree.Element] = {}


def parse_page(page: str) -> ElementTree.Element:
    if page not in parsed_pages:
        parsed_pages[page] = ElementTree.fromstring(page)
    return parsed_pages[page]


def render_preview(tree: ElementTree.Element) -> bytes:
    return "".join(tree.itertext()).encode() * 100


for request in itertools.count():
    paragraphs = "".join(f'<p id="{line}">request {request}</p>' for line in range(80))
    recent_replies.append(render_preview(parse_page(f"<page>{paragraphs}</page>")))
    if request == 600:
        pathlib.Path("enough").touch()
    time.sleep(0.01)
