/* The life of an accountant that has started: rounds, in each of which it takes what has come. */
#ifndef BFM_ACCOUNTANT_ROUNDS_H
#define BFM_ACCOUNTANT_ROUNDS_H

#include "tracer/accountant/accountant.h"

/* Runs rounds until the image has ended, and completes the trace. */
bool accountant_follow(struct accountant *accountant);

/* After that or the start has failed: tells the program, and saves what can be saved. */
void accountant_give_up(struct accountant *accountant);

#endif
