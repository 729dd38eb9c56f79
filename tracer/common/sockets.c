#include "tracer/common/sockets.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "tracer/common/messages.h"

struct socket_name socket_name_of_process(int pid, uint64_t start_ticks)
{
    struct socket_name name;
    snprintf(name.text, sizeof name.text, "bfm/process/%d/%" PRIu64, pid, start_ticks);
    return name;
}

static int open_socket(const char *name, bool listening)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = strnlen(name, sizeof address.sun_path - 1);
    memcpy(address.sun_path + 1, name, length);
    socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + length);

    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    if (listening ? bind(fd, (struct sockaddr *)&address, size) == 0 && listen(fd, SOMAXCONN) == 0
                  : connect(fd, (struct sockaddr *)&address, size) == 0)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

int socket_listen(const char *name)
{
    return open_socket(name, true);
}

int socket_connect(const char *name)
{
    return open_socket(name, false);
}

int socket_accept_trusted(int listener)
{
    for (;;) {
        int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0 || socket_is_trusted(fd, 0))
            return fd;
        close(fd);
    }
}

bool socket_is_trusted(int socket, uid_t owner)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    return getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           (peer.uid == geteuid() || peer.uid == 0 || peer.uid == owner);
}

void socket_signal_input(int socket)
{
    fcntl(socket, F_SETOWN, getpid());
    fcntl(socket, F_SETFL, O_NONBLOCK | O_ASYNC);
}

bool socket_send(int socket, const void *message, size_t bytes)
{
    return send(socket, message, bytes, MSG_NOSIGNAL) == (ssize_t)bytes;
}

enum receipt socket_receive(int socket, void *message, size_t bytes)
{
    ssize_t got = recv(socket, message, bytes, MSG_TRUNC);
    /* A peer that closed with input unread is reported first; what it had sent is still there. */
    if (got < 0 && errno == ECONNRESET)
        got = recv(socket, message, bytes, MSG_TRUNC);
    if (got < 0 && (errno == EAGAIN || errno == EINTR))
        return NOTHING_YET;
    return got == (ssize_t)bytes && *(uint32_t *)message == MESSAGE_VERSION ? RECEIVED : HUNG_UP;
}

void close_descriptor(int *descriptor)
{
    if (*descriptor >= 0)
        close(*descriptor);
    *descriptor = -1;
}
