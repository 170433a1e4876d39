#include "tools/cli/messages.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tools/os/memory.h"

void tt_tell(const char *format, ...)
{
    char line[4096];
    TT_FORMAT(line, format);
    /* On a terminal, this first erases the progress line. */
    fprintf(stderr, "%sturntable: %s\n", isatty(STDERR_FILENO) ? "\r\033[K" : "", tt_make_printable(line));
}

void tt_tell_notes(const tt_notes *notes)
{
    if (notes->failed)
        tt_mark_allocation_failed();
    TT_FOR_EACH (note, notes)
        tt_tell("note: %s", *note);
}

int tt_conclude(int status, tt_error *error)
{
    tt_check_allocations(error);
    if (fflush(stdout) != 0 || ferror(stdout))
        tt_fail(error, TT_BAD_FILE, "cannot write to standard output: %s", strerror(errno));
    if (error->status)
        tt_tell("%s", error->message);
    return error->status ? (int)error->status : status;
}

tt_size_text tt_format_size(uint64_t bytes)
{
    static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB"};
    tt_size_text size;
    double value = (double)bytes;
    size_t unit = 0;
    for (; value >= 1000 && unit + 1 < TT_COUNT(units); unit++)
        value /= 1000;
    snprintf(size.text, sizeof size.text, "%.*f %s", unit ? 1 : 0, value, units[unit]);
    return size;
}

tt_path tt_printable(const char *text)
{
    tt_path copy = tt_format_path("%.1000s", text);
    tt_make_printable(copy.text);
    return copy;
}
