#include <stdint.h>
#include <stdio.h>
#define APART __attribute__((noinline))
#define DIVISORS(X) X(2) X(3) X(5) X(6) X(7) X(8) X(10) X(14) X(19) X(60) X(100) X(641) X(1000) X(86400) X(1000000007) X(-3) X(-7) X(-100)

static volatile uint64_t edges[] = {0, 1, 6, 7, 99, 255, 0x7fff, 0x8000, 0xffff, 0x7fffffff, 0x80000000, 0xfffffffe, -1, -7, -1000, INT64_MAX, 1ull << 63};
static volatile int count = 67;
static uint64_t hash;
APART static void take(uint64_t value) { hash = (hash ^ value) * 0x100000001b3 + (hash >> 29); }

#define BY(n) take(x / n); take(x % n);
#define DIVIDER(type) APART static void divide_##type(type x) { DIVISORS(BY) }
DIVIDER(int8_t) DIVIDER(uint8_t) DIVIDER(int16_t) DIVIDER(uint16_t) DIVIDER(int32_t) DIVIDER(uint32_t) DIVIDER(int64_t) DIVIDER(uint64_t)

APART static void bits(uint64_t x, uint32_t y) {
    int64_t product;
    take(__builtin_popcountll(x) + (y ? __builtin_clz(y) : 0));
    take(__builtin_bswap64(x) ^ (y << (x & 31) | y >> (-x & 31)));
    take(__builtin_mul_overflow((int64_t)x, (int32_t)y, &product) + product);
    take(__atomic_fetch_add(&edges[0], 0, __ATOMIC_RELAXED));
}
APART static void arrays(uint8_t *bytes, int16_t *shorts, int32_t *words, int n) {
    int64_t total = 0;
    int most = 0;
    for (int i = 0; i < n; i++) bytes[i] = i * 37 + (i >> 2);
    for (int i = 0; i < n; i++) shorts[i] = bytes[i] * 300 - 20000;
    for (int i = 0; i < n; i++) words[i] = shorts[i] > 0 ? shorts[i] / 3 : bytes[i] << 4;
    for (int i = 0; i < n; i++) total += words[i] * (int64_t)shorts[i];
    for (int i = 0; i < n; i++) most = words[i] > most ? words[i] : most;
    for (int i = 0; i < n / 2; i++) total += bytes[2 * i] ^ bytes[2 * i + 1];
    take(total + most);
}

int main(void) {
    uint8_t bytes[67];
    int16_t shorts[67];
    int32_t words[67];
    for (unsigned i = 0; i < sizeof edges / sizeof *edges; i++) {
        uint64_t x = edges[i];
        divide_int8_t(x), divide_uint8_t(x), divide_int16_t(x), divide_uint16_t(x);
        divide_int32_t(x), divide_uint32_t(x), divide_int64_t(x), divide_uint64_t(x);
        bits(x, edges[(i + 5) % 17]);
        printf("%llx\n", (unsigned long long)hash);
    }
    arrays(bytes, shorts, words, count);
    printf("%llx\n", (unsigned long long)hash);
    return 0;
}
