#include <stdio.h>
#include <string.h>
#define APART __attribute__((noinline))

static volatile int first = -4, last = 24;

APART static int dense(int x, int y) {
    switch (x) {
    case 3: return y + 1;
    case 4: y *= 3;
    case 5: y ^= 9; break;
    case 6: case 9: return y << 2;
    case 7: y = -y; break;
    case 10: puts("ten"); break;
    case 12: break;
    default: y += 100;
    }
    return y * 2;
}
APART static long negative(long x) {
    switch (x) {
    case -3: return puts("minus three") > 0;
    case -2: return x * last;
    case -1: return first;
    case 0: return first + last;
    case 1: return last / 5;
    case 2: case 3: break;
    case 1000: return 7;
    }
    return -1;
}
APART static const char *name(unsigned x) {
    switch (x) {
    case 0: return "zero";
    case 1: return "one";
    case 2: return "two";
    case 3: return "three";
    case 5: return "five";
    default: return "many";
    }
}
APART static int covered(unsigned x, int y) {
    switch (x & 7) {
    case 0: y += last; break;
    case 1: y -= first; break;
    case 2: y *= last; break;
    case 3: y /= first; break;
    case 4: y %= last; break;
    case 5: y |= first; break;
    case 6: case 7: y = y * y - last;
    }
    return y;
}
APART static int machine(const char *code) {
    int stack[16], top = 0;
    for (;; code++) {
        switch (*code) {
        case '0' ... '9': stack[top++] = *code - '0'; continue;
        case '+': top--, stack[top - 1] += stack[top]; break;
        case '-': top--, stack[top - 1] -= stack[top]; break;
        case '*': top--, stack[top - 1] *= stack[top]; break;
        case '/': if (!stack[--top]) goto failed; stack[top - 1] /= stack[top]; break;
        case ',': stack[top] = stack[top - 1], top++; break;
        case 0: return stack[0];
        default: goto failed;
        }
        printf("%d ", stack[top - 1]);
    }
failed:
    return -999;
}
APART static void duff(char *to, const char *from, int count) {
    int rounds = (count + 3) / 4;
    switch (count % 4) {
    case 0: do { *to++ = *from++;
    case 3: *to++ = *from++;
    case 2: *to++ = *from++;
    case 1: *to++ = *from++;
            } while (--rounds > 0);
    }
    *to = 0;
}

int main(void) {
    char copy[32];
    for (int i = first; i < last; i++) {
        printf("%d ", dense(i, i + 5));
        printf("%ld %s %d\n", negative(i), name(i), covered(i, 1000 + i));
    }
    const char *programs[] = {"34+,*7-2/", "10/", "9?", "8"};
    for (int i = 0; i < 4; i++) printf("= %d\n", machine(programs[i]));
    for (int i = 1; i < last / 2; i++) duff(copy, "abcdefghijklmnop", i), puts(copy);
    return 0;
}
