/* usage: unpacker HOW PLUGIN. Loads a copy of the plug-in, gets rid of a file, and only then has
 * the plug-in allocate. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    const char *how = argv[argc - 2];
    char path[64] = "./unpacked.so";
    int copy = strstr(how, "memfd") ? memfd_create("plugin", 0) : creat(path, 0700);
    if (strstr(how, "memfd"))
        sprintf(path, "/proc/self/fd/%d", copy);
    if (sendfile(copy, open(argv[argc - 1], O_RDONLY), NULL, 1 << 20) <= 0)
        return 1;
    if (strcmp(how, "executable deleted") == 0)
        unlink(argv[0]);
    void *plugin = dlopen(path, RTLD_NOW);
    if (strcmp(how, "library deleted") == 0)
        unlink(path);
    if (strcmp(how, "memfd kept") != 0)
        close(copy);
    ((void (*)(size_t))dlsym(plugin, "work"))(1 << 20);
    return getchar() != EOF;
}
