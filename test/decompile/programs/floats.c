#include <math.h>
#include <stdint.h>
#include <stdio.h>
#define APART __attribute__((noinline))

static volatile double seeds[] = {0.5, -2.75, 1e10, 3.0, -0.0, 1.0 / 3, 12345.678, -7.5};

APART static double horner(const double *terms, int count, double x) {
    double sum = 0;
    while (count--) sum = sum * x + terms[count];
    return sum;
}
APART static float mix(float a, int b, double c, long d, float e) { return a * b + (float)c / (d | 1) - e; }
APART static double ten(double a, double b, double c, double d, double e, double f, double g, double h, float i, double j) {
    return a - b + c * d - e + f * g - h + i * j;
}
APART static int order(double a, double b) { return (a < b) + 2 * (a <= b) + 4 * (a == b) + 8 * (a > b) + 16 * !(a >= b) + 32 * (a != b); }
APART static double root(double x) {
    double guess = x > 1 ? x : 1;
    for (int i = 0; i < 60 && fabs(guess * guess - x) > 1e-9; i++) guess = (guess + x / guess) / 2;
    return guess;
}
APART static void scale(float *to, const float *from, int count, float by) {
    for (int i = 0; i < count; i++) to[i] = from[i] * by + 0.25f;
}

int main(void) {
    double terms[8];
    float in[37], out[37];
    for (int i = 0; i < 8; i++) terms[i] = seeds[i];
    for (int i = 0; i < 8; i++) {
        double x = seeds[i], y = seeds[(i + 3) % 8];
        printf("%a %a %d %d\n", horner(terms, 8, x), mix(x, i, y, i * 77, 0.1f), order(x, y), order(x, __builtin_nan("")));
        printf("%ld %d %g %g %g\n", (long)x, (int)fmod(x, 1000), floor(x), ceil(y), round(x));
        printf("%.9g %.9g %a %a\n", root(fabs(x)), sin(y) + cos(y), fma(x, y, 1.5), fmax(x, y + 1));
        printf("%a %a %a\n", (double)(uint64_t)fabs(x), (double)sqrtf(fabsf((float)y)), ten(x, y, 1, 2, 3, x, y, 4, 0.5f, x));
    }
    for (int i = 0; i < 37; i++) in[i] = i * (float)seeds[5];
    scale(out, in, 37 - (int)seeds[0], seeds[1]);
    for (int i = 0; i < 37; i += 4) printf("%a\n", out[i]);
    return 0;
}
