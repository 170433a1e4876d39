#include "format/util/error.h"

#include <stdlib.h>
#include <string.h>

void tt_set_error(tt_error *error, tt_status status, const char *format, ...)
{
    if (error->status != TT_OK)
        return;
    error->status = status;
    TT_FORMAT(error->message, format);
}

void tt_locate_error(tt_error *error, const char *format, ...)
{
    char place[256];
    TT_FORMAT(place, format);
    size_t length = strlen(error->message);
    if (length + strlen(place) + sizeof " ()" <= sizeof error->message)
        stpcpy(stpcpy(stpcpy(error->message + length, " ("), place), ")");
}

void *tt_allocate(size_t count, size_t size, tt_error *error)
{
    void *memory = calloc(count ? count : 1, size);
    tt_require_memory(error, memory != NULL);
    return memory;
}
