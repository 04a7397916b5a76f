#pragma once
#include <stddef.h>
void *malloc(size_t);
void *calloc(size_t, size_t);
void free(void *);
void exit(int);
int abs(int);
int atoi(const char *);
void qsort(void *, size_t, size_t, int (*)(const void *, const void *));
