#include <stdio.h>
#include <string.h>

struct item { const char *name; int price; short count; struct item *next; };
void fill(char *buffer, int size);

long total_price(const struct item *items, int discount) {
    long total = 0;
    for (const struct item *item = items; item; item = item->next) {
        if (item->count > 0 && strcmp(item->name, "gift") != 0) total += item->price * item->count;
    }
    printf("%ld less %d%%\n", total, discount);
    return total - total * discount / 100;
}

unsigned last_digit(unsigned value) { return value % 10; }
int weeks(int days) { return days / 7; }

void guarded(void) {
    char line[64];
    fill(line, sizeof line);
    puts(line);
}

void react(int key) {
    switch (key) {
    case 1: puts("one"); break;
    case 2: fill(0, 2); break;
    case 5: putchar('5'); break;
    case 9: guarded(); break;
    default: printf("%d?\n", key);
    }
}

void hostile(void) { puts("*/ \" \\\n\x1b[2J ?\?/"); }

unsigned long timer(void) {
    unsigned long value;
    __asm__ volatile("mrs %0, cntvct_el0" : "=r"(value));
    return value + 1;
}
