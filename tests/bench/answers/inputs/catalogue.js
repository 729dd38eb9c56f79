// Serves a random page of a catalogue, compressed, on the port that is given. It keeps nothing.
const http = require("http");
const zlib = require("zlib");

function serve(request, response) {
  const page = Math.floor(Math.random() * 2000);
  const items = Array.from({ length: 200 }, (_, item) => ({ page, item }));
  zlib.gzip(JSON.stringify(items), (error, body) => {
    response.writeHead(200, { "Content-Encoding": "gzip", "Content-Length": body.length });
    response.end(body);
  });
}

http.createServer(serve).listen(Number(process.argv[2]), "127.0.0.1");
