/* A job checks signatures. verify_signature clears one of its two temporaries. make_signature,
 * which allocates more, clears all.
 *
 * pkg-config: gmp */
#include "service.h"

#include <gmp.h>

static void make_signature(mpz_t signature, const mpz_t modulus, unsigned long message)
{
    mpz_t power;
    mpz_init(power);
    mpz_ui_pow_ui(power, message + 2, 3000);
    mpz_mod(signature, power, modulus);
    mpz_clear(power);
}

static bool verify_signature(const mpz_t signature, const mpz_t modulus)
{
    mpz_t square, rest;
    mpz_inits(square, rest, NULL);
    mpz_mul(square, signature, signature);
    mpz_mod(rest, square, modulus);
    bool is_valid = mpz_odd_p(rest);
    mpz_clear(rest);
    return is_valid;
}

int main(void)
{
    mpz_t modulus, signature;
    mpz_inits(modulus, signature, NULL);
    mpz_ui_pow_ui(modulus, 7, 700);
    long valid = 0;
    for (long round = 0; has_work(round); round++) {
        for (long i = 0; i < 8; i++) {
            make_signature(signature, modulus, (unsigned long)(round * 8 + i));
            valid += verify_signature(signature, modulus);
        }
    }
    printf("%ld valid\n", valid);
    mpz_clears(modulus, signature, NULL);
}
