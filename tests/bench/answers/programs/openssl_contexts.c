/* A gateway seals and opens tickets with AES-GCM. One ticket in four has been damaged, and then
 * open_ticket returns without freeing its context. SIGKILL ends it.
 * pkg-config: libcrypto */
#include "service.h"

#include <openssl/evp.h>
#include <openssl/rand.h>

struct ticket {
    unsigned char nonce[12], tag[16], body[256];
};

static unsigned char key[32];

static void seal_ticket(struct ticket *ticket)
{
    int length;
    EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
    RAND_bytes(ticket->nonce, sizeof ticket->nonce);
    EVP_EncryptInit_ex(context, EVP_aes_256_gcm(), NULL, key, ticket->nonce);
    EVP_EncryptUpdate(context, ticket->body, &length, ticket->body, sizeof ticket->body);
    EVP_EncryptFinal_ex(context, ticket->body + length, &length);
    EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_GCM_GET_TAG, sizeof ticket->tag, ticket->tag);
    EVP_CIPHER_CTX_free(context);
}

static bool open_ticket(struct ticket *ticket)
{
    int length;
    EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
    EVP_DecryptInit_ex(context, EVP_aes_256_gcm(), NULL, key, ticket->nonce);
    EVP_DecryptUpdate(context, ticket->body, &length, ticket->body, sizeof ticket->body);
    EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_GCM_SET_TAG, sizeof ticket->tag, ticket->tag);
    if (EVP_DecryptFinal_ex(context, ticket->body + length, &length) <= 0)
        return false;
    EVP_CIPHER_CTX_free(context);
    return true;
}

int main(void)
{
    RAND_bytes(key, sizeof key);
    for (long round = 0; is_serving(round); round++) {
        for (int i = 0; i < 40; i++) {
            struct ticket ticket = {0};
            seal_ticket(&ticket);
            ticket.body[0] ^= rand() % 4 == 0;
            if (!open_ticket(&ticket))
                puts("refused");
        }
    }
}
