// Each upload adds a listener that is never removed, and that holds the upload's buffer.
const EventEmitter = require("events");
const fs = require("fs");

const settings = new EventEmitter().setMaxListeners(0);

function receiveUpload(number) {
  const body = Buffer.alloc(64 * 1024, number);
  settings.on("change", () => body.fill(0));
}

let uploads = 0;
setInterval(() => {
  receiveUpload(uploads);
  if (++uploads === 600) fs.writeFileSync("enough", "");
}, 10);
