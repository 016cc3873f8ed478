// Makes keys, and signs and verifies with them.

#include "driver.h"
#include <secp256k1.h>
#include <secp256k1_preallocated.h>

// The packaged copy of the library puts its version into every name.
#define LIBRARY(name) rustsecp256k1_v0_11_##name

int main(int argc, char **argv) {
    int scale = scale_argument(argc, argv);
    void *memory = malloc(LIBRARY(context_preallocated_size)(SECP256K1_CONTEXT_NONE));
    LIBRARY(context) *context = LIBRARY(context_preallocated_create)(memory, SECP256K1_CONTEXT_NONE);
    for (int round = 0; round < scale; round++) {
        uint8_t secret[32], message[32];
        LIBRARY(pubkey) key;
        LIBRARY(ecdsa_signature) signature;
        random_bytes(secret, sizeof secret);
        random_bytes(message, sizeof message);
        REQUIRE(LIBRARY(ec_pubkey_create)(context, &key, secret));
        REQUIRE(LIBRARY(ecdsa_sign)(context, &signature, message, secret, NULL, NULL));
        REQUIRE(LIBRARY(ecdsa_verify)(context, &signature, message, &key));
        add_bytes(&signature, sizeof signature);
    }
    return print_checksum();
}
