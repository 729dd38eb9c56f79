"""Flask behind a threaded server on the loopback address, under its own load.

usage: web.py [REQUESTS]
"""
import http.client
import json
import logging
import sys
import threading

import flask
from werkzeug.serving import make_server

app = flask.Flask("shop")
PAGE = app.jinja_env.from_string(
    "<ul>{% for item in items %}<li>{{ item.name }}: {{ item.price }}</li>{% endfor %}</ul>"
)


def items(number):
    return [{"name": f"item <{number}-{n}>", "price": n * 1.25} for n in range(40)]


@app.get("/page/<int:number>")
def page(number):
    return PAGE.render(items=items(number))


@app.post("/basket")
def basket():
    return {"total": sum(item["price"] for item in flask.request.get_json())}


logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, app, threaded=True)
threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
received = 0
for number in range(int(sys.argv[1]) if sys.argv[1:] else 3000):
    client = http.client.HTTPConnection("127.0.0.1", server.port)
    if number % 3:
        client.request("GET", f"/page/{number}")
    else:
        client.request(
            "POST", "/basket", json.dumps(items(number)), {"Content-Type": "application/json"}
        )
    received += len(client.getresponse().read())
    client.close()
server.shutdown()
print(received)
