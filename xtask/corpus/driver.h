// What the drivers share. Each takes a scale as its only argument, does work in
// proportion to it on generated data, and prints a checksum of the results.

#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition)                                                     \
    do {                                                                       \
        if (!(condition)) {                                                    \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition);    \
            exit(1);                                                           \
        }                                                                      \
    } while (0)

static inline int scale_argument(int argc, char **argv) {
    REQUIRE(argc == 2 && atoi(argv[1]) > 0);
    return atoi(argv[1]);
}

static inline uint32_t next_random(void) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return state >> 33;
}

static inline void random_bytes(uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) bytes[i] = next_random();
}

// Lines of words from a small vocabulary, some far commoner than others, which
// compress about as well as prose.
static inline char *random_text(size_t size) {
    enum { WORDS = 2048, LONGEST = 11 };
    static char words[WORDS][LONGEST + 1];
    for (int word = 0; word < WORDS; word++) {
        int length = 2 + next_random() % (LONGEST - 1);
        for (int i = 0; i < length; i++)
            words[word][i] = "etaoinshrdlcumwfgypbvkjxqz"[next_random() % (1 + next_random() % 26)];
    }
    char *text = malloc(size + LONGEST + 1);
    REQUIRE(text);
    for (size_t end = 0; end < size;) {
        const char *word = words[next_random() % (2u << next_random() % 11)];
        while (*word) text[end++] = *word++;
        text[end++] = next_random() % 12 ? ' ' : '\n';
    }
    return text;
}

static uint64_t checksum;

static inline void add_number(uint64_t number) {
    checksum = (checksum ^ checksum >> 31 ^ number) * 0x9e3779b97f4a7c15u;
}

static inline void add_bytes(const void *start, size_t size) {
    const uint8_t *bytes = start;
    size_t i = 0;
    for (uint64_t word; i + 8 <= size; i += 8) {
        memcpy(&word, bytes + i, 8);
        add_number(word);
    }
    for (; i < size; i++) add_number(bytes[i]);
}

static inline int print_checksum(void) {
    printf("%016llx\n", (unsigned long long)checksum);
    return 0;
}
