#include "capture/settings.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __ANDROID__
#include <android/log.h>
#include <sys/system_properties.h>

bool tt_setting(const char *name, char *value, size_t size)
{
    char key[64], text[PROP_VALUE_MAX] = "";
    snprintf(key, sizeof key, "debug.turntable.%s", name);
    __system_property_get(key, text);
    return snprintf(value, size, "%s", text) > 0;
}

/* An app's process is named after its package, perhaps with ":part" after it. */
const char *tt_program_name(void)
{
    return getprogname();
}

void tt_default_output(char *path, size_t size)
{
    const char *name = tt_program_name();
    snprintf(path, size, "/data/data/%.*s/turntable.ttr", (int)strcspn(name, ":"), name);
}

static void put_line(const char *line)
{
    __android_log_write(ANDROID_LOG_INFO, "turntable", line);
}

#else

bool tt_setting(const char *name, char *value, size_t size)
{
    char key[64];
    snprintf(key, sizeof key, "TURNTABLE_%s", name);
    for (char *at = key; *at; at++)
        *at = (char)(*at >= 'a' && *at <= 'z' ? *at - 'a' + 'A' : *at); /* toupper follows the game's locale */
    const char *text = getenv(key);
    return snprintf(value, size, "%s", text ? text : "") > 0;
}

const char *tt_program_name(void)
{
    return program_invocation_short_name;
}

void tt_default_output(char *path, size_t size)
{
    snprintf(path, size, "%s.ttr", tt_program_name());
}

static void put_line(const char *line)
{
    fprintf(stderr, "turntable: %s\n", line);
}

#endif

void tt_say(const char *format, ...)
{
    char line[8192];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    put_line(line);
}
