/* Gives a forked child a trace of its own. The parent makes the child's shared memory and tells its
 * accountant, which forks too, and so knows every block that the child has inherited. */
#ifndef BFM_EMIT_FORK_H
#define BFM_EMIT_FORK_H

void fork_install(void);

#endif
