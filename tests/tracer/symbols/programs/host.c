/* For each line "SIZE PATH" on stdin: loads the plug-in, has it allocate, unloads it, and says so.
 */
#include <dlfcn.h>
#include <stdio.h>

int main(void)
{
    size_t size;
    char path[4096];
    while (scanf("%zu %4095[^\n]", &size, path) == 2) {
        void *plugin = dlopen(path, RTLD_NOW);
        if (!plugin)
            return 1;
        ((void (*)(size_t))dlsym(plugin, "work"))(size);
        dlclose(plugin);
        puts("done");
        fflush(stdout);
    }
    return 0;
}
