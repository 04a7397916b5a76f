#include <stdarg.h>
#include <stdio.h>
#define APART __attribute__((noinline))

struct range { long start, length; };
static const char *volatile format = "%s is %5.2f, %-4d|%%|%c %lu\n";
static volatile int one = 1;

APART static long sum(int count, ...) {
    va_list list;
    long total = 0;
    va_start(list, count);
    while (count--) total = total * 3 + va_arg(list, int);
    va_end(list);
    return total;
}
APART static double described(const char *kinds, ...) {
    va_list list, again;
    double total = 0;
    va_start(list, kinds);
    va_copy(again, list);
    for (; *kinds; kinds++) {
        if (*kinds == 'd') total += va_arg(list, double);
        else if (*kinds == 's') total += *va_arg(list, const char *);
        else if (*kinds == 'r') total += va_arg(list, struct range).length;
        else total -= va_arg(list, long);
    }
    return total * va_arg(again, double);
}
APART static void report(int level, const char *text, ...) {
    char line[80];
    va_list list;
    va_start(list, text);
    vsnprintf(line, sizeof line, text, list);
    va_end(list);
    fprintf(stdout, "[%d] %s\n", level, line);
}
static long (*volatile summing)(int, ...) = sum;

int main(void) {
    int number;
    double fraction;
    char word[16];
    printf("%ld %ld %ld\n", sum(0), sum(11, one, 2, 3, 4, 5, 6, 7, 8, 9, 10, -11), summing(2, 5, one));
    printf("%g\n", described("dslrd", 1.5, "A", 7L, (struct range){one, 20}, 0.25));
    report(one, "%d items of %s at %.*f", 3, "tea", 2, 1.005 * one);
    printf(format, "pi", 3.14159, one, 'x', 1ul << 40);
    int count = sscanf("42 2.5 word", "%d %lf %15s", &number, &fraction, word);
    printf("%d %d %g %s\n", count, number, fraction, word);
    return 0;
}
