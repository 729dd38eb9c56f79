/* Uses the installed headers, and prints which library its malloc comes from. */
#define _GNU_SOURCE 1
#include <bfm.h>
#include <bfm_heap.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

int main(void)
{
    void *volatile block = malloc(1 << 20);
    bfm_mark("allocated");
    free(block);
    Dl_info found;
    return !dladdr(dlsym(RTLD_DEFAULT, "malloc"), &found) || puts(found.dli_fname) < 0;
}
