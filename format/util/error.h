/* Errors as values. A function that can fail returns false or NULL, and fills a tt_error. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

/* These are also the program's exit statuses. */
typedef enum {
    TT_OK = 0,
    TT_CHECK_FAILED = 1,
    TT_BAD_USAGE = 2,
    TT_BAD_FILE = 3,
    TT_UNSUPPORTED = 4,
    TT_DRIVER_FAULT = 5,
    TT_NOT_ENOUGH_DATA = 6,
} tt_status;

typedef struct {
    tt_status status;
    char message[1024];
} tt_error;

#define TT_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))
#define TT_UNUSED __attribute__((unused))
#define TT_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define TT_MIN(a, b) ((a) < (b) ? (a) : (b))
#define TT_MAX(a, b) ((a) > (b) ? (a) : (b))

/* In a function like printf: prints its arguments to a char array. */
#define TT_FORMAT(array, format) \
    do { \
        va_list arguments; \
        va_start(arguments, format); \
        vsnprintf(array, sizeof(array), format, arguments); \
        va_end(arguments); \
    } while (0)

/* Does nothing if `error` is set already, since the first error is the cause. */
void tt_set_error(tt_error *error, tt_status status, const char *format, ...) TT_PRINTF(3);

/* The same, as an expression whose value is false: `return tt_fail(...)`. */
#define tt_fail(...) (tt_set_error(__VA_ARGS__), tt_false())
#define tt_out_of_memory(error) tt_fail(error, TT_BAD_FILE, "out of memory")

static inline bool tt_false(void)
{
    return false;
}

/* Adds where it happened, in brackets, to the message. */
void tt_locate_error(tt_error *error, const char *format, ...) TT_PRINTF(2);

/* calloc that reports its failure. A count of zero still gives memory. */
void *tt_allocate(size_t count, size_t size, tt_error *error);

/* Sets the error unless `enough`, and returns it. */
static inline bool tt_require_memory(tt_error *error, bool enough)
{
    return enough || tt_out_of_memory(error);
}
