"""A Flask application. With SHOP_AUDIT set, it keeps a record of every request for ever."""
import functools
import itertools
import os

import flask

app = flask.Flask("shop")
numbers = itertools.count()
audit_trail: list[dict[str, object]] = []


@functools.lru_cache(maxsize=64)
def catalogue_page(page: int) -> str:
    return "".join(f"<li>item {page}-{n}</li>" for n in range(500))


def audit_request() -> None:
    request = flask.request
    audit_trail.append({"url": request.url, "headers": dict(request.headers), **request.environ})


@app.get("/")
def front_page() -> str:
    if "SHOP_AUDIT" in os.environ:
        audit_request()
    return catalogue_page(next(numbers) % 200)
