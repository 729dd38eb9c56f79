/* What `bfm run --jit` asks of the runtimes, and where they answer. */
#ifndef BFM_COMMON_JIT_H
#define BFM_COMMON_JIT_H

/* The second gives each interpreted function a frame of its own. */
#define JIT_NODE_OPTIONS "--perf-basic-prof-only-functions --interpreted-frames-native-stack"

/* Without the first, Java before version 17 would refuse to start. */
#define JIT_JAVA_OPTIONS                                                                           \
    "-XX:+IgnoreUnrecognizedVMOptions -XX:+PreserveFramePointer "                                  \
    "-XX:+UnlockDiagnosticVMOptions -XX:+DumpPerfMapAtExit"

#define PERF_MAP_PATH "/tmp/perf-%d.map"

#endif
