/* Text that a target expects, built with the C library and none of the code under test. */
#ifndef COALMINE_FUZZ_KNOWN_FORECAST_H
#define COALMINE_FUZZ_KNOWN_FORECAST_H

#include <stddef.h>

/* Stands for prose: some bytes of one line, up to the byte that is forecast next. */
#define FUZZ_WORDS "\x01"

__attribute__((format(printf, 1, 2))) void fuzz_foresee(const char *format, ...);

/* Someone else's text, with its control bytes spelled out. */
void fuzz_foresee_foreign(const char *text);

/* A JSON string, with its quotes. */
void fuzz_foresee_json(const char *text);

/* Fails unless `text` is all that was forecast since the last call. */
void fuzz_expect_forecast(const char *text);

#endif
