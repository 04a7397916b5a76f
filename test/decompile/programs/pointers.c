#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define APART __attribute__((noinline))

struct range { long start, length; };
struct big { long values[5]; };
static volatile int one = 1;
static _Thread_local int calls = 40;

static int add(int a, int b) { return calls++, a + b; }
static int subtract(int a, int b) { return a - b; }
static int multiply(int a, int b) { return a * b; }
static double half(double x) { return x / 2; }
static struct range around(long at, double radius) { return (struct range){at - radius, 2 * radius}; }
static struct big counted(int from) { return (struct big){{from, from + 1, from + 2, from + 3, from + 4}}; }
static long sum_ten(long a, long b, long c, long d, long e, long f, long g, long h, int i, long j) { return a + b + c + d + e + f + g + h * i - j; }
static int descending(const void *a, const void *b) { return *(const int *)b - *(const int *)a; }

static const struct { const char *name; int (*run)(int, int); } operations[] = {{"add", add}, {"subtract", subtract}, {"multiply", multiply}};
static double (*volatile curves[])(double) = {half, sqrt, floor};
static struct range (*volatile make_range)(long, double) = around;
static struct big (*volatile make_big)(int) = counted;
static long (*volatile ten)(long, long, long, long, long, long, long, long, int, long) = sum_ten;
static size_t (*volatile measure)(const char *) = strlen;

APART static int fold(int (*step)(int, int), const int *values, int count) {
    int result = values[0];
    for (int i = 1; i < count; i++) result = step(result, values[i]);
    return result;
}
APART static int forward(int which, int a, int b) { return operations[which].run(b, a); }
__attribute__((constructor)) static void early(void) { printf("early %d\n", one); }

int main(void) {
    int values[] = {4, 9, -2, 7, one, 5};
    qsort(values, 6, sizeof *values, descending);
    for (int i = 0; i < 3 * one; i++)
        printf("%s %d %d %g %zu\n", operations[i].name, fold(operations[i].run, values, 6), forward(i, 3, 20), curves[i](20.25), measure(operations[i].name));
    struct range r = make_range(50, 2.5);
    printf("%ld %ld %ld %ld %d %d\n", r.start, r.length, make_big(one).values[4], ten(1, 2, 3, 4, 5, 6, 7, 8, 9, 10), calls, operations[one].run == subtract);
    return 0;
}
