/* Stands in for Android's header. Each property is a file in $BIONIC_PROPERTIES, or else in /data/properties. */
#pragma once

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#define PROP_VALUE_MAX 92

/* bionic has this in stdlib.h. */
#define getprogname() program_invocation_short_name

static inline int __system_property_get(const char *name, char *value)
{
    const char *folder = getenv("BIONIC_PROPERTIES");
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder ? folder : "/data/properties", name);
    FILE *file = fopen(path, "re");
    size_t length = file ? fread(value, 1, PROP_VALUE_MAX - 1, file) : 0;
    value[length] = '\0';
    if (file)
        fclose(file);
    return (int)length;
}
