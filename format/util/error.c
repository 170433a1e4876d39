#include "format/util/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void tt_set_error(tt_error *error, tt_status status, const char *format, ...)
{
    if (error->status != TT_OK)
        return;
    error->status = status;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

void tt_locate_error(tt_error *error, const char *format, ...)
{
    char place[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(place, sizeof place, format, arguments);
    va_end(arguments);
    size_t length = strlen(error->message);
    if (length + strlen(place) + sizeof " ()" <= sizeof error->message)
        stpcpy(stpcpy(stpcpy(error->message + length, " ("), place), ")");
}

void *tt_allocate(size_t count, size_t size, tt_error *error)
{
    void *memory = calloc(count ? count : 1, size);
    if (!memory)
        tt_out_of_memory(error);
    return memory;
}
