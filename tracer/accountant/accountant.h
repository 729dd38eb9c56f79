/* The accountant: one process that follows one image from its start to its end.
 *
 *   main.c ─► rounds.c ─► fork.c ─► accountant.c ─► requests.c, runner.c ─► recording.c ─► ledger
 *                     └─► intake.c ─► channel.c */
#ifndef BFM_ACCOUNTANT_ACCOUNTANT_H
#define BFM_ACCOUNTANT_ACCOUNTANT_H

#include "tracer/accountant/intake.h"
#include "tracer/accountant/requests.h"
#include "tracer/accountant/runner.h"

struct accountant {
    struct recording recording;
    struct runner runner;
    struct requests requests;
    struct intake intake;
};

/* Given an attached channel, gets ready for events and lets the waiting program go on. */
bool accountant_start(struct accountant *accountant);

/* Opens what belongs to the process, and declares the accountant running. */
void accountant_go_live(struct accountant *accountant);

#endif
