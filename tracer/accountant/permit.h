/* Whether a process can be scanned without harm, and whether it should be although nobody asked. */
#ifndef BFM_ACCOUNTANT_PERMIT_H
#define BFM_ACCOUNTANT_PERMIT_H

#include "tracer/accountant/recording.h"

/* By a seccomp filter. */
bool scan_may_be_killed(const struct traced_process *process);

/* Sets `has_suspect` if the latest census has one. */
void permit_announce_suspect(struct recording *recording);

/* Answers `scan_proposed`, once the events before it are applied. */
void permit_answer(struct recording *recording, uint32_t occasion);

/* Why a scan at the end was asked for in vain, if it was. */
enum wire_obstacle why_unscanned(struct recording *recording, enum ending_kind ending);

#endif
