/* How much more memory a process could take. */
#ifndef BFM_ACCOUNTANT_ROOM_H
#define BFM_ACCOUNTANT_ROOM_H

#include <stdint.h>

/* The least that the machine, or any cgroup above the process, has left. `directory` is /proc/PID.
 */
uint64_t room_for(int directory);

#endif
