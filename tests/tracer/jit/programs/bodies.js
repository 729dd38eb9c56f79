// `remember` is small and hot, so V8 would inline it.
const kept = [];
function remember(size) {
  kept.push(Buffer.alloc(size));
}
function handle(request) {
  remember(1000 + (request % 7));
}
for (let request = 0; request < 40000; request++) handle(request);
console.log(process.pid);
