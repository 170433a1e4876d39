/* Stands in for Android's header. The log is standard error. */
#pragma once

#include <stdarg.h>
#include <stdio.h>

enum { ANDROID_LOG_INFO = 4 };

static inline int __android_log_vprint(int priority, const char *tag, const char *format, va_list arguments)
{
    char line[1024]; /* liblog cuts a line there too */
    vsnprintf(line, sizeof line, format, arguments);
    return fprintf(stderr, "logcat %d %s: %s\n", priority, tag, line);
}
