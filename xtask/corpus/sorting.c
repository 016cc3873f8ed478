// Sorts the same keys in five ways.

#include "driver.h"

enum { KEYS = 10000 };

static uint32_t spare[KEYS];

static void swap(uint32_t *a, uint32_t *b) {
    uint32_t kept = *a;
    *a = *b;
    *b = kept;
}

static void insertion_sort(uint32_t *keys, int count) {
    for (int i = 1; i < count; i++)
        for (int j = i; j > 0 && keys[j - 1] > keys[j]; j--) swap(&keys[j - 1], &keys[j]);
}

static void quick_sort(uint32_t *keys, int count) {
    while (count > 12) {
        uint32_t pivot = keys[count / 2];
        int low = 0, high = count - 1;
        while (low <= high) {
            while (keys[low] < pivot) low++;
            while (keys[high] > pivot) high--;
            if (low <= high) swap(&keys[low++], &keys[high--]);
        }
        quick_sort(keys, high + 1);
        keys += low;
        count -= low;
    }
    insertion_sort(keys, count);
}

static void merge_sort(uint32_t *keys, int count) {
    if (count < 2) return;
    int half = count / 2;
    merge_sort(keys, half);
    merge_sort(keys + half, count - half);
    for (int i = 0; i < half; i++) spare[i] = keys[i];
    for (int left = 0, right = half; left < half;)
        if (right < count && keys[right] < spare[left]) {
            keys[left + right - half] = keys[right];
            right++;
        } else {
            keys[left + right - half] = spare[left];
            left++;
        }
}

static void sift_down(uint32_t *keys, int parent, int count) {
    for (int child; (child = 2 * parent + 1) < count; parent = child) {
        if (child + 1 < count && keys[child + 1] > keys[child]) child++;
        if (keys[parent] >= keys[child]) return;
        swap(&keys[parent], &keys[child]);
    }
}

static void heap_sort(uint32_t *keys, int count) {
    for (int i = count / 2; i-- > 0;) sift_down(keys, i, count);
    while (--count > 0) {
        swap(&keys[0], &keys[count]);
        sift_down(keys, 0, count);
    }
}

static void radix_sort(uint32_t *keys, int count) {
    for (int shift = 0; shift < 32; shift += 8) {
        int starts[257] = {0};
        for (int i = 0; i < count; i++) starts[(keys[i] >> shift & 255) + 1]++;
        for (int digit = 0; digit < 256; digit++) starts[digit + 1] += starts[digit];
        for (int i = 0; i < count; i++) spare[starts[keys[i] >> shift & 255]++] = keys[i];
        memcpy(keys, spare, count * sizeof *keys);
    }
}

static int compare(const void *a, const void *b) {
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

// The library's sort is several times slower than the others, so it gets short runs.
static void library_sort(uint32_t *keys, int count) {
    qsort(keys, count / 8, sizeof *keys, compare);
    radix_sort(keys, count);
}

int main(int argc, char **argv) {
    int scale = scale_argument(argc, argv);
    static void (*const sorts[])(uint32_t *, int) = {quick_sort, merge_sort, heap_sort, radix_sort, library_sort};
    static uint32_t unsorted[KEYS], keys[KEYS];
    for (int round = 0; round < scale; round++) {
        for (int i = 0; i < KEYS; i++) unsorted[i] = next_random();
        for (int sort = 0; sort < 5; sort++) {
            memcpy(keys, unsorted, sizeof keys);
            sorts[sort](keys, KEYS);
            for (int i = 1; i < KEYS; i++) REQUIRE(keys[i - 1] <= keys[i]);
            add_bytes(keys, sizeof keys);
        }
    }
    return print_checksum();
}
