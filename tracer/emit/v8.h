/* The part of `bfm run --jit` that NODE_OPTIONS cannot carry. */
#ifndef BFM_EMIT_V8_H
#define BFM_EMIT_V8_H

/* An inlined function has no frame, and no line in the perf map. In Node.js, and before its `main`,
 * this turns inlining off; flags on its command line come later and prevail. It also
 * discards the log that newer versions write along with the map, unless that is asked for. */
void v8_configure(char **arguments);

#endif
