#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define APART __attribute__((noinline))

struct tree { struct tree *left, *right; int key; };
static volatile int size = 9;

APART static long fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }
APART static int ackermann(int m, int n) { return m == 0 ? n + 1 : ackermann(m - 1, n == 0 ? 1 : ackermann(m, n - 1)); }
APART static double odd_part(unsigned n, double scale);
APART static double even_part(unsigned n, double scale) { return n == 0 ? scale : odd_part(n - 1, scale * 2); }
APART static double odd_part(unsigned n, double scale) { return n == 0 ? -scale : even_part(n - 1, scale + 1); }
APART static struct tree *insert(struct tree *tree, int key) {
    if (!tree) return (tree = calloc(1, sizeof *tree))->key = key, tree;
    if (key < tree->key) tree->left = insert(tree->left, key);
    else tree->right = insert(tree->right, key);
    return tree;
}
APART static void walk(const struct tree *tree, int depth) {
    if (!tree) return;
    walk(tree->left, depth + 1);
    printf("%*d\n", depth + 3, tree->key);
    walk(tree->right, depth + 1);
}
APART static void sort(short *values, int count) {
    if (count < 2) return;
    int half = count / 2, a = 0, b = half;
    short merged[count];
    sort(values, half);
    sort(values + half, count - half);
    for (int i = 0; i < count; i++) merged[i] = b == count || (a < half && values[a] <= values[b]) ? values[a++] : values[b++];
    memcpy(values, merged, sizeof merged);
    if (count > 20) printf("%d of %d\n", merged[half], count);
}
APART static int queens(int row, unsigned columns, unsigned left, unsigned right) {
    if (row == size - 2) return 1;
    int found = 0;
    for (unsigned free = ~(columns | left | right) & ((1 << (size - 2)) - 1); free; free &= free - 1) {
        unsigned bit = 1u << __builtin_ctz(free);
        found += queens(row + 1, columns | bit, (left | bit) << 1, (right | bit) >> 1);
    }
    return found;
}

int main(void) {
    struct tree *tree = 0;
    short values[45];
    uint32_t state = size;
    for (int i = 0; i < 45; i++) values[i] = (state = state * 1103515245 + 12345) >> 16;
    for (int i = 0; i < size; i++) tree = insert(tree, values[i] % 100);
    walk(tree, 0);
    sort(values, size * 5);
    printf("%d %d %ld %d %g %d\n", values[0], values[44], fibonacci(size * 2), ackermann(2, size), even_part(size, 0.5), queens(0, 0, 0, 0));
    return size == 9 ? 0 : 1;
}
