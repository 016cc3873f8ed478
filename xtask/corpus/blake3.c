// Hashes a buffer with the portable, scalar code.

#include "driver.h"
#include <blake3.h>

int main(int argc, char **argv) {
    int scale = scale_argument(argc, argv);
    static uint8_t message[64 << 10];
    random_bytes(message, sizeof message);
    for (int round = 0; round < scale; round++) {
        blake3_hasher hasher;
        blake3_hasher_init(&hasher);
        blake3_hasher_update(&hasher, message, sizeof message);
        blake3_hasher_finalize(&hasher, message, BLAKE3_OUT_LEN);
        add_bytes(message, BLAKE3_OUT_LEN);
    }
    return print_checksum();
}
