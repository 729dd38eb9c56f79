/* A library that the loader refuses once its spare static thread-local storage is used up. */
static __thread char storage[BYTES] __attribute__((tls_model("initial-exec")));

char *own_storage(void)
{
    return storage;
}
