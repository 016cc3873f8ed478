// Vector kernels that each want about as many registers as x86-64 has.

#include "driver.h"
#include <wasm_simd128.h>

#define UNROLLED _Pragma("clang loop unroll(full)") for
#define KERNEL __attribute__((noinline)) static void

enum { SIDE = 96 };

// A product of matrices, in tiles of 4 rows by 3 vectors.
KERNEL multiply(float a[SIDE][SIDE], float b[SIDE][SIDE], float product[SIDE][SIDE]) {
    for (int row = 0; row < SIDE; row += 4)
        for (int column = 0; column < SIDE; column += 12) {
            v128_t tile[4][3] = {0};
            for (int k = 0; k < SIDE; k++)
                UNROLLED (int i = 0; i < 4; i++)
                    UNROLLED (int j = 0; j < 3; j++) {
                        v128_t term = wasm_f32x4_mul(wasm_v128_load32_splat(&a[row + i][k]),
                                                     wasm_v128_load(&b[k][column + 4 * j]));
                        tile[i][j] = wasm_f32x4_add(tile[i][j], term);
                    }
            UNROLLED (int i = 0; i < 4; i++)
                UNROLLED (int j = 0; j < 3; j++)
                    wasm_v128_store(&product[row + i][column + 4 * j], tile[i][j]);
        }
}

static inline void mix(v128_t *sum, v128_t addend, v128_t *turned, int bits) {
    *sum = wasm_i32x4_add(*sum, addend);
    v128_t mixed = wasm_v128_xor(*turned, *sum);
    *turned = wasm_v128_or(wasm_i32x4_shl(mixed, bits), wasm_u32x4_shr(mixed, 32 - bits));
}

// The ChaCha20 permutation on four blocks at once.
KERNEL permute(v128_t blocks[16]) {
    v128_t x[16];
    UNROLLED (int i = 0; i < 16; i++) x[i] = blocks[i];
    for (int round = 0; round < 10; round++)
        UNROLLED (int quarter = 0; quarter < 8; quarter++) {
            int a = quarter % 4, slant = quarter / 4;
            int b = 4 + (a + slant) % 4, c = 8 + (a + 2 * slant) % 4, d = 12 + (a + 3 * slant) % 4;
            mix(&x[a], x[b], &x[d], 16);
            mix(&x[c], x[d], &x[b], 12);
            mix(&x[a], x[b], &x[d], 8);
            mix(&x[c], x[d], &x[b], 7);
        }
    UNROLLED (int i = 0; i < 16; i++) blocks[i] = wasm_i32x4_add(blocks[i], x[i]);
}

// A 3 by 3 convolution of 8-bit pixels.
KERNEL convolve(uint8_t from[SIDE + 2][SIDE + 2], const int16_t weights[9], uint8_t to[SIDE][SIDE]) {
    v128_t weight[9];
    UNROLLED (int i = 0; i < 9; i++) weight[i] = wasm_i16x8_splat(weights[i]);
    for (int row = 0; row < SIDE; row++)
        for (int column = 0; column < SIDE; column += 16) {
            v128_t low = wasm_i16x8_splat(8), high = low;
            UNROLLED (int i = 0; i < 9; i++) {
                v128_t pixels = wasm_v128_load(&from[row + i / 3][column + i % 3]);
                low = wasm_i16x8_add(low, wasm_i16x8_mul(wasm_u16x8_extend_low_u8x16(pixels), weight[i]));
                high = wasm_i16x8_add(high, wasm_i16x8_mul(wasm_u16x8_extend_high_u8x16(pixels), weight[i]));
            }
            v128_t result = wasm_u8x16_narrow_i16x8(wasm_i16x8_shr(low, 4), wasm_i16x8_shr(high, 4));
            wasm_v128_store(&to[row][column], result);
        }
}

int main(int argc, char **argv) {
    int scale = scale_argument(argc, argv);
    static float a[SIDE][SIDE], b[SIDE][SIDE], product[SIDE][SIDE];
    static uint8_t image[SIDE + 2][SIDE + 2], filtered[SIDE][SIDE];
    static v128_t blocks[16];
    for (int i = 0; i < SIDE * SIDE; i++) {
        a[i / SIDE][i % SIDE] = next_random() % 100 / 64.0f;
        b[i / SIDE][i % SIDE] = next_random() % 100 / 32.0f;
    }
    random_bytes(&image[0][0], sizeof image);
    random_bytes((uint8_t *)blocks, sizeof blocks);
    for (int round = 0; round < scale; round++) {
        a[round % SIDE][0] += 1;
        multiply(a, b, product);
        add_bytes(product[round % SIDE], sizeof product[0]);
        for (int i = 0; i < 300; i++) permute(blocks);
        add_bytes(blocks, sizeof blocks);
        for (int i = 0; i < 16; i++) {
            int16_t weights[9];
            for (int j = 0; j < 9; j++) weights[j] = next_random() % 4;
            convolve(image, weights, filtered);
            add_bytes(filtered[i], SIDE);
        }
    }
    return print_checksum();
}
