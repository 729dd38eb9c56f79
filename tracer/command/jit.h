/* `bfm run --jit`: has Node.js and Java keep frame pointers, and write a perf map. */
#ifndef BFM_COMMAND_JIT_H
#define BFM_COMMAND_JIT_H

void export_jit_options(void);

#endif
