// Compresses and expands text at a quick, the default and a thorough level.

#include "driver.h"
#include <zstd.h>

int main(int argc, char **argv) {
    enum { SIZE = 256 << 10 };
    int scale = scale_argument(argc, argv);
    static char packed[ZSTD_COMPRESSBOUND(SIZE)], unpacked[SIZE];
    static const int levels[] = {1, 3, 7};
    char *text = random_text(SIZE);
    for (int round = 0; round < 3 * scale; round++) {
        size_t size = ZSTD_compress(packed, sizeof packed, text, SIZE, levels[round % 3]);
        REQUIRE(!ZSTD_isError(size));
        REQUIRE(ZSTD_decompress(unpacked, SIZE, packed, size) == SIZE);
        REQUIRE(memcmp(text, unpacked, SIZE) == 0);
        add_bytes(packed, size);
    }
    return print_checksum();
}
