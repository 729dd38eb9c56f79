/* The verbs that need no Python. `argv[0]` is the verb, and each returns the exit status. */
#ifndef BFM_COMMAND_VERBS_H
#define BFM_COMMAND_VERBS_H

int verb_run(int argc, char **argv);
int verb_mark(int argc, char **argv);
int verb_pause(int argc, char **argv);
int verb_resume(int argc, char **argv);
int verb_scan(int argc, char **argv);

#endif
