/* Embeds Python: linked with it, or else loading the library that it is given. It starts and shuts
 * down the interpreter twice. */
#include <dlfcn.h>
#include <stdlib.h>

static void *python;

static int call(const char *name, const char *argument)
{
    int (*function)(const char *) = dlsym(python, name);
    return function(argument);
}

__attribute__((noinline)) static void run_script(void)
{
    call("Py_Initialize", NULL);
    if (call("PyRun_SimpleString", "def fill(): return [str(n) * 20 for n in range(50000)]\n"
                                   "kept = fill()\n") != 0)
        exit(1);
    call("Py_Finalize", NULL);
}

int main(int count, char **arguments)
{
    python = dlopen(count > 1 ? arguments[1] : NULL, RTLD_NOW);
    run_script();
    run_script();
}
