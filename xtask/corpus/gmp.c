// Multiplies, divides and prints integers of thousands of bits.

#include "driver.h"
#include <mini-gmp.h>

static void add_decimal(const mpz_t number) {
    char *digits = mpz_get_str(NULL, 10, number);
    add_bytes(digits, strlen(digits));
    free(digits);
}

int main(int argc, char **argv) {
    int scale = scale_argument(argc, argv);
    mpz_t factorial, modulus, result;
    mpz_init(factorial);
    mpz_init(modulus);
    mpz_init(result);
    for (int round = 0; round < scale; round++) {
        mpz_fac_ui(factorial, 600 + round % 10);
        mpz_sqrt(result, factorial);
        add_decimal(result);
        mpz_ui_pow_ui(modulus, 3, 300 + round % 10);
        mpz_add_ui(modulus, modulus, 2);
        mpz_powm(result, result, modulus, modulus);
        add_decimal(result);
        mpz_gcd(result, factorial, modulus);
        add_decimal(result);
    }
    return print_checksum();
}
