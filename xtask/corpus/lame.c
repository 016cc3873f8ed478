// Encodes noisy stereo chords as MP3.

#include "driver.h"
#include <lame.h>
#include <math.h>

int main(int argc, char **argv) {
    enum { SAMPLES = 4 * 1152 };
    int scale = scale_argument(argc, argv);
    static short left[SAMPLES], right[SAMPLES];
    static uint8_t encoded[2 * SAMPLES + 7200];
    for (int i = 0; i < SAMPLES; i++) {
        left[i] = 7000 * sin(i * 0.031) + 4000 * sin(i * 0.173) + next_random() % 2000;
        right[i] = 6000 * sin(i * 0.047) + left[i] / 2 + next_random() % (1 + i);
    }
    lame_t encoder = lame_init();
    REQUIRE(encoder && lame_init_params(encoder) == 0);
    for (int round = 0; round < scale; round++) {
        int size = lame_encode_buffer(encoder, left, right, SAMPLES, encoded, sizeof encoded);
        REQUIRE(size >= 0);
        add_bytes(encoded, size);
    }
    return print_checksum();
}
