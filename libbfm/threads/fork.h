#ifndef BFM_FORK_H
#define BFM_FORK_H

#include <stdbool.h>

/* Only the first call does anything. The earlier it comes, the later the heap locks itself before a
 * fork, and the fewer handlers of other libraries can be waiting for a thread that it holds up. */
void fork_register_handlers(void);

/* Takes every lock of the heap. On failure, which needs `patient` to be false, holds none. */
bool freeze_everything(bool patient);
void thaw_everything(void);

#endif
