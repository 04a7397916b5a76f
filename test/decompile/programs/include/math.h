#pragma once
double sin(double), cos(double), sqrt(double), fabs(double), floor(double), ceil(double), round(double);
double pow(double, double), fmod(double, double), fmin(double, double), fmax(double, double), fma(double, double, double);
double ldexp(double, int);
float sqrtf(float), fabsf(float), floorf(float), ldexpf(float, int);
