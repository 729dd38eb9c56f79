// A service that keeps a copy of each upload in a map of retries, and never deletes one.
const crypto = require('crypto');
const fs = require('fs');

const retries = new Map();

function keepForRetry(id, body) {
  retries.set(id, Buffer.from(body));
}

function checksum(body) {
  return crypto.createHash('sha256').update(Buffer.concat([body, body])).digest('hex');
}

let round = 0;
setInterval(() => {
  const body = crypto.randomBytes(60000);
  keepForRetry(checksum(body), body);
  if (++round === 600) fs.writeFileSync('enough', '');
}, 10);
