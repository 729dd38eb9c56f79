/* A monitor polls three status files through libcurl. One is missing, and after a failed transfer
 * fetch_status does not clean its handle up. It is asked while it runs.
 * pkg-config: libcurl */
#include "service.h"

#include <curl/curl.h>

static size_t discard(char *data, size_t size, size_t count, __attribute__((unused)) void *state)
{
    use(data);
    return size * count;
}

static bool fetch_status(const char *url)
{
    CURL *transfer = curl_easy_init();
    curl_easy_setopt(transfer, CURLOPT_URL, url);
    curl_easy_setopt(transfer, CURLOPT_WRITEFUNCTION, discard);
    if (curl_easy_perform(transfer) != CURLE_OK)
        return false;
    curl_easy_cleanup(transfer);
    return true;
}

int main(void)
{
    char *directory = getcwd(NULL, 0);
    close(open("status0", O_CREAT | O_WRONLY, 0600));
    close(open("status1", O_CREAT | O_WRONLY, 0600));
    curl_global_init(CURL_GLOBAL_DEFAULT);
    for (long round = 0; is_serving(round); round++) {
        char url[4200];
        snprintf(url, sizeof url, "file://%s/status%ld", directory, round % 3);
        printf("%s is %s\n", url, fetch_status(url) ? "up" : "down");
    }
}
