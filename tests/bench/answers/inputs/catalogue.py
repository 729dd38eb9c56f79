"""Serves a random page of a catalogue on the port that is given, and caches the latest 100."""
import functools
import http.server
import json
import random
import sys


@functools.lru_cache(maxsize=100)
def page(number: int) -> bytes:
    return json.dumps([{"page": number, "item": item} for item in range(300)]).encode()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        body = page(random.randrange(2000))
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        pass


http.server.ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
