/* A mail server forks four workers after loading its aliases. Only the third indexes messages, and
 * index_message loses its copy of each. The first now and then builds a digest, which is larger
 * than the whole leak. On SIGTERM the master ends its workers, waits for them and exits. */
#include "service.h"

#include <sys/wait.h>

#define WORKERS 4
#define ALIASES 20000

static char *aliases[ALIASES];

static void load_aliases(void)
{
    for (int i = 0; i < ALIASES; i++)
        fill_with_text(aliases[i] = malloc(300), 300);
}

static char *receive_message(void)
{
    char *message;
    if (asprintf(&message, "To: %s\n\n%1500s", aliases[rand() % ALIASES], "Hello") < 0)
        err(1, "asprintf");
    return message;
}

static void index_message(const char *message)
{
    char *words = strdup(message);
    for (char *word; (word = strsep(&words, " \n"));)
        use(word);
    free(words);
}

static void build_digest(void)
{
    size_t size = 20 << 20;
    char *digest = memset(malloc(size), 'd', size);
    use(digest);
    usleep(30000);
    free(digest);
}

static void work(int number)
{
    for (long round = 0; is_serving(round); round++) {
        for (int i = 0; i < 6; i++) {
            char *message = receive_message();
            if (number == 2)
                index_message(message);
            free(message);
        }
        if (number == 0 && round % 150 == 75)
            build_digest();
    }
    exit(0);
}

int main(void)
{
    pid_t workers[WORKERS];
    load_aliases();
    for (int i = 0; i < WORKERS; i++) {
        if ((workers[i] = fork()) < 0)
            err(1, "fork");
        if (!workers[i])
            work(i);
    }
    stop_cleanly_on(SIGTERM);
    while (!stop_requested)
        usleep(50000);
    for (int i = 0; i < WORKERS; i++) {
        kill(workers[i], SIGTERM);
        waitpid(workers[i], NULL, 0);
    }
}
