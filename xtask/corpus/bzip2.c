// Compresses and expands text by block sorting.

#include "driver.h"
#include <bzlib.h>

void bz_internal_error(int code) { exit(code); }

int main(int argc, char **argv) {
    enum { SIZE = 100000 };
    int scale = scale_argument(argc, argv);
    static char packed[2 * SIZE], unpacked[SIZE];
    char *text = random_text(SIZE);
    for (int round = 0; round < scale; round++) {
        unsigned size = sizeof packed, restored = SIZE;
        REQUIRE(BZ2_bzBuffToBuffCompress(packed, &size, text, SIZE, 9, 0, 0) == BZ_OK);
        REQUIRE(BZ2_bzBuffToBuffDecompress(unpacked, &restored, packed, size, 0, 0) == BZ_OK);
        REQUIRE(restored == SIZE && memcmp(text, unpacked, SIZE) == 0);
        add_bytes(packed, size);
    }
    return print_checksum();
}
