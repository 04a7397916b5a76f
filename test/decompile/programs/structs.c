#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define APART __attribute__((noinline))

struct pair { int a, b; };
struct range { long start, length; };
struct odd { char tag; short count; char rest[7]; };
struct point { double x, y; };
struct colour { float r, g, b, a; };
struct mixed { double weight; int id; };
struct big { long values[6]; char name[12]; };
struct flags { unsigned on : 1; int level : 5; unsigned rest : 20; };
struct node { struct node *next; int value; };
static volatile int one = 1;

APART struct pair swap(struct pair p) { return (struct pair){p.b, p.a}; }
APART struct range grow(struct range r, long by) { return (struct range){r.start - by, r.length + 2 * by}; }
APART struct odd bump(struct odd o) { o.tag++; o.count *= 3; o.rest[6] ^= o.rest[0]; return o; }
APART struct point middle(struct point a, struct point b) { return (struct point){(a.x + b.x) / 2, (a.y + b.y) / 2}; }
APART struct colour blend(struct colour a, struct colour b, struct colour c) {
    return (struct colour){a.r + c.a, a.g * b.g, b.b - c.r, c.g + c.b + a.a};
}
APART struct mixed heavier(struct mixed a, struct mixed b) { return a.weight > b.weight ? a : b; }
APART struct big rotate(struct big b, int by) {
    struct big result = b;
    for (int i = 0; i < 6; i++) result.values[i] = b.values[(i + by) % 6];
    result.name[0]++;
    return result;
}
APART long many(int a, char b, short c, long d, int e, int f, int g, int h, char i, short j, char k, int l, struct range m) {
    return a + b * 2 + c * 3 + d * 4 + e * 5 + f * 6 + g * 7 + h * 8 + i * 9 + j * 10 + k * 11 + l * 12 + m.start - m.length;
}
APART struct flags raise_level(struct flags f) { f.level += 3; f.on ^= 1; f.rest += 77; return f; }
APART unsigned __int128 square(unsigned __int128 a) { return a * a + a / 1000003; }
APART struct node *reverse(struct node *list) {
    struct node *done = 0;
    while (list) {
        struct node *next = list->next;
        list->next = done;
        done = list;
        list = next;
    }
    return done;
}

APART void find_name(const char **name, long *length) { *name = "found", *length = one; }
APART void show_name(const char *name, long length) { printf("%s %ld\n", name, length); }

int main(void) {
    const char *name = "missing";
    long length = 0;
    find_name(&name, &length);
    show_name(name, length);
    struct pair p = swap((struct pair){one, -5});
    struct range r = grow((struct range){100, one}, 7);
    struct odd o = bump((struct odd){'a', -300, {one, 2, 3, 4, 5, 6, 7}});
    struct point m = middle((struct point){one, 2}, (struct point){-4, 9});
    struct colour c = blend((struct colour){1, 2, 3, one}, (struct colour){5, 6, 7, 8}, (struct colour){9, 10, 11, 12});
    struct mixed h = heavier((struct mixed){one, 4}, (struct mixed){2.5, 9});
    struct big b = rotate(rotate((struct big){{1, 2, 3, 4, 5, 6}, "big one"}, one), 3);
    struct flags f = raise_level((struct flags){one, -9, 1000});
    unsigned __int128 s = square(((unsigned __int128)one << 70) + 12345678901);
    printf("%d %d %ld %ld %c %d %d\n", p.a, p.b, r.start, r.length, o.tag, o.count, o.rest[6]);
    printf("%g %g %g %g %g %g %g %d\n", m.x, m.y, c.r, c.g, c.b, c.a, h.weight, h.id);
    printf("%ld %ld %s %ld\n", b.values[0], b.values[5], b.name, many(one, -2, -3, 4, 5, 6, 7, 8, -9, -10, 11, 12, r));
    printf("%d %d %d %lx %lx\n", f.on, f.level, f.rest, (long)(s >> 64), (long)s);
    struct node *list = 0;
    for (int i = 0; i < 5 * one; i++) {
        struct node *node = malloc(sizeof *node);
        *node = (struct node){list, i * i};
        list = node;
    }
    for (list = reverse(list); list; list = list->next) printf("%d\n", list->value);
    return 0;
}
