/* No signal but SIGKILL ends the accountant: what ends the program must leave its trace whole. */
#ifndef BFM_ACCOUNTANT_SIGNALS_H
#define BFM_ACCOUNTANT_SIGNALS_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

void signals_install(void);

/* From now on, input on a socket and SIGTERM ring this doorbell (NULL: none). So the accountant
 * needs to sleep on nothing else. */
void signals_ring(_Atomic uint32_t *doorbell);

/* Whether a SIGTERM has come since the last call. A SIGKILL may be about to follow. */
bool signals_take_warning(void);

#endif
