/* A service prepares a TLS session for each client. When the client has gone by then,
 * greet_client returns without gnutls_deinit.
 * pkg-config: gnutls */
#include "service.h"

#include <gnutls/gnutls.h>

static void greet_client(gnutls_certificate_credentials_t credentials, bool has_gone)
{
    gnutls_session_t session;
    gnutls_init(&session, GNUTLS_SERVER);
    gnutls_priority_set_direct(session, "NORMAL", NULL);
    gnutls_credentials_set(session, GNUTLS_CRD_CERTIFICATE, credentials);
    if (has_gone)
        return;
    gnutls_deinit(session);
}

static void log_client(void)
{
    static char *lines[300];
    char **line = &lines[rand() % 300];
    *line = realloc(*line, 20000);
    fill_with_text(*line, 20000);
}

int main(void)
{
    gnutls_certificate_credentials_t credentials;
    gnutls_certificate_allocate_credentials(&credentials);
    for (long round = 0; is_serving(round); round++) {
        greet_client(credentials, rand() % 4 == 0);
        log_client();
    }
}
