/* Packet sockets in the abstract namespace, which leave no file behind and have no permissions:
 * whoever uses one must ask who is at the other end. All are non-blocking and close on exec. */
#ifndef BFM_COMMON_SOCKETS_H
#define BFM_COMMON_SOCKETS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

struct socket_name {
    char text[64];
};

/* Where a process's accountant listens. The start time tells apart two users of one pid. */
struct socket_name socket_name_of_process(int pid, uint64_t start_ticks);

/* Each gives a descriptor, or -1 and errno. */
int socket_listen(const char *name);
int socket_connect(const char *name);

/* The next waiting connection from this user or root; those of others are closed. */
int socket_accept_trusted(int listener);

/* Whether the other end belongs to this user, to root or to `owner`. */
bool socket_is_trusted(int socket, uid_t owner);

/* Has SIGIO sent to this process whenever there is something to read or accept. */
void socket_signal_input(int socket);

bool socket_send(int socket, const void *message, size_t bytes);

enum receipt {
    RECEIVED,
    NOTHING_YET,
    HUNG_UP, /* or it sent what is not a message of this size and version */
};

enum receipt socket_receive(int socket, void *message, size_t bytes);

/* Closes `*descriptor` if it is open, and leaves -1 in it. */
void close_descriptor(int *descriptor);

#endif
