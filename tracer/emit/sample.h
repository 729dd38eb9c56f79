/* Decides, by mode, which requests become samples: the tracer's bfm_observe_pick. */
#ifndef BFM_EMIT_SAMPLE_H
#define BFM_EMIT_SAMPLE_H

/* Makes the calling thread decide afresh at its next request: after a fork, or a resume. */
void sample_restart(void);

#endif
