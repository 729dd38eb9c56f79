#include "tracer/command/help.h"

#include <string.h>

#define HELP_OPTION "  -h, --help            show this help and exit\n"
#define PID_ARGUMENT                                                                               \
    "positional arguments:\n"                                                                      \
    "  PID                   a traced process of yours, or its `bfm run`\n"

const char main_help[] =
    "usage: bfm VERB [ARGUMENTS]\n"
    "\n"
    "Find out which code held a program's memory, and when.\n"
    "PATH is a trace or a directory of them. `bfm VERB --help` says more.\n"
    "\n"
    "record:\n"
    "  run        run a program and trace its memory\n"
    "  mark       name the present instant in a running program's trace\n"
    "  pause      stop recording a running program's new blocks\n"
    "  resume     record them again\n"
    "  scan       find the blocks that a running program has lost\n"
    "  symbolize  add names to a trace of stripped binaries\n"
    "\n"
    "ask:\n"
    "  summary    what ran, its peak, and what to look at first\n"
    "  peak       who held the memory at the peak\n"
    "  at         who held it at any instant\n"
    "  leaks      who still held memory at the end, and whether it was lost\n"
    "  growth     who keeps growing, even if all is freed at exit\n"
    "  churn      who allocates most often, and for how short a time\n"
    "  diff       what changed between two runs, or two instants of one\n"
    "  check      exit with 1 if a budget is exceeded\n"
    "\n"
    "view:\n"
    "  plot       draw memory over time per call chain, like bfm-plot\n"
    "  top        a live table in the terminal\n"
    "  serve      the report, Prometheus metrics and pprof over HTTP\n"
    "  export     write a trace in another tool's format\n"
    "\n"
    "options:\n" HELP_OPTION "  --version             show the version and exit\n"
    "\n"
    "examples:\n"
    "  bfm run -- ./app input.dat\n"
    "  bfm summary bfm-traces\n"
    "  bfm plot bfm-traces -o report.html\n"
    "  bfm peak bfm-traces --top 5\n"
    "  bfm at bfm-traces 1h30m\n"
    "  bfm leaks bfm-traces\n"
    "  bfm growth bfm-traces --limit 16G\n"
    "  bfm churn bfm-traces\n"
    "  bfm diff last-week today\n"
    "  bfm check bfm-traces --max-peak 2G --max-leaked 0\n"
    "  bfm export bfm-traces --format pprof -o heap.pb.gz\n"
    "  bfm top bfm-traces\n"
    "  bfm serve bfm-traces\n"
    "  bfm mark 4242 warmed-up\n"
    "  bfm pause 4242\n"
    "  bfm resume 4242\n"
    "  bfm scan 4242\n"
    "  bfm symbolize bfm-traces --debug-dir ./debug\n";

const char run_help[] =
    "usage: bfm run [options] -- COMMAND...\n"
    "\n"
    "Run COMMAND on BFM's heap, and write a trace for each of its processes.\n"
    "Input, output and exit status are the program's (128 + N after signal N).\n"
    "Sizes are written as 4096, 64k, 10M or 1GiB.\n"
    "\n"
    "options:\n" HELP_OPTION "  --mode {page,opener,exact}\n"
    "                        page (default) samples fairly, at next to no cost; opener\n"
    "                        charges whole page records; exact records every block\n"
    "                        [BFM_MODE]\n"
    "  -o, --output DIR      where traces go (default: bfm-traces) [BFM_OUTPUT]\n"
    "  --leaks               at exit, SIGTERM or Ctrl-C, tell lost blocks from reachable\n"
    "                        ones [BFM_LEAKS=1]\n"
    "  --no-auto-scan        without --leaks, never do that unasked [BFM_NO_AUTO_SCAN=1]\n"
    "  --no-residency        never read the program's page tables [BFM_NO_RESIDENCY=1]\n"
    "  --interval SIZE       bytes between samples in page mode (default: 8k)\n"
    "                        [BFM_INTERVAL]\n"
    "  --max-trace SIZE      coarsen old time to keep each trace below SIZE\n"
    "                        (default: 64M) [BFM_MAX_TRACE]\n"
    "  --jit                 have Node.js and Java name the code that they compile\n"
    "                        [BFM_JIT=1]\n"
    "  --paused              record nothing until `bfm resume PID` [BFM_PAUSED=1]\n"
    "  --no-python           leave CPython's allocator and frames alone\n"
    "                        [BFM_NO_PYTHON=1]\n"
    "\n"
    "examples:\n"
    "  bfm run -- ./app input.dat\n"
    "  bfm run --mode exact --leaks -o traces -- ./unit-tests\n"
    "  bfm run --paused -- ./server\n"
    "  mpirun -n 8 bfm run -o job -- ./solver\n";

const char mark_help[] =
    "usage: bfm mark PID NAME\n"
    "\n"
    "Name the present instant in the trace of a running process, for `at`, `diff` and\n"
    "the plots.\n"
    "\n" PID_ARGUMENT "  NAME                  what to call the instant\n"
    "\n"
    "options:\n" HELP_OPTION "\n"
    "examples:\n"
    "  bfm mark 4242 warmed-up\n"
    "  bfm at bfm-traces warmed-up\n";

const char pause_help[] =
    "usage: bfm pause PID\n"
    "\n"
    "Stop recording the new blocks of a running process. Those already recorded are\n"
    "still followed until they are freed.\n"
    "\n" PID_ARGUMENT "\n"
    "options:\n" HELP_OPTION "\n"
    "examples:\n"
    "  bfm pause 4242\n";

const char resume_help[] =
    "usage: bfm resume PID\n"
    "\n"
    "Record the new blocks of a process that was paused, or started with --paused.\n"
    "\n" PID_ARGUMENT "\n"
    "options:\n" HELP_OPTION "\n"
    "examples:\n"
    "  bfm resume 4242\n";

const char scan_help[] =
    "usage: bfm scan PID [options of bfm leaks]\n"
    "\n"
    "Sort the blocks of a running process into lost and reachable, and report them as\n"
    "`bfm leaks` does. The process stands still during the scan, and then goes on.\n"
    "\n" PID_ARGUMENT "\n"
    "options:\n" HELP_OPTION "  --json                print JSON instead of a table\n"
    "  --top N               show N chains (0: all)\n"
    "\n"
    "examples:\n"
    "  bfm scan 4242\n"
    "  bfm scan 4242 --json --top 0\n";

bool is_help_flag(const char *argument)
{
    return argument && (strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0);
}
