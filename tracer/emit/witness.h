/* Decides, by mode, which requests become witnesses: the tracer's bfm_observe_pick. */
#ifndef BFM_EMIT_WITNESS_H
#define BFM_EMIT_WITNESS_H

/* Makes the calling thread decide afresh at its next request: after a fork, or a resume. */
void witness_restart(void);

#endif
