#include "tools/common/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

void tt_tell(const char *format, ...)
{
    char line[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    /* A progress line may stand there. */
    fprintf(stderr, "%sturntable: %s\n", isatty(STDERR_FILENO) ? "\r\033[K" : "", tt_make_printable(line));
}

void tt_tell_notes(const tt_notes *notes)
{
    TT_FOR_EACH (note, notes)
        tt_tell("note: %s", *note);
}

int tt_conclude(int status, tt_error *error)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        tt_fail(error, TT_BAD_FILE, "cannot write to standard output: %s", strerror(errno));
    if (error->status)
        tt_tell("%s", error->message);
    return error->status ? (int)error->status : status;
}

tt_path tt_format_path(const char *format, ...)
{
    tt_path path;
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(path.text, sizeof path.text, format, arguments);
    va_end(arguments);
    if (length < 0 || (size_t)length >= sizeof path.text)
        memset(path.text + sizeof path.text - NAME_MAX - 2, '.', NAME_MAX + 1);
    return path;
}

bool tt_make_folder(const char *path, tt_error *error)
{
    tt_path part = tt_format_path("%s/", path);
    for (char *slash = part.text; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        struct stat status;
        if (stat(part.text, &status) == 0 ? !S_ISDIR(status.st_mode) && (errno = ENOTDIR)
                                          : mkdir(part.text, 0777) != 0 && errno != EEXIST)
            return tt_fail(error, TT_BAD_FILE, "cannot make the folder %s: %s", path, strerror(errno));
    }
    return true;
}

static tt_path temporary_name(const tt_output *output)
{
    const char *slash = strrchr(output->target.text, '/');
    return tt_format_path("%.*s.turntable-%d.part", slash ? (int)(slash + 1 - output->target.text) : 0,
                          output->target.text, getpid());
}

/* A file with no name leaves nothing behind, however the process ends. Not every file system has those. */
static int open_temporary(tt_output *output)
{
    const char *slash = strrchr(output->target.text, '/');
    tt_path folder = tt_format_path("%.*s.", slash ? (int)(slash + 1 - output->target.text) : 0, output->target.text);
#ifndef __ANDROID__ /* which forbids the link that would name it */
    int descriptor =
        access("/proc/self/fd", X_OK) == 0 ? open(folder.text, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666) : -1;
    if (descriptor >= 0)
        return descriptor;
#endif
    output->temporary = temporary_name(output);
    return open(output->temporary.text, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0666);
}

bool tt_output_open(tt_output *output, const char *path, tt_error *error)
{
    struct stat status;
    *output = (tt_output){.path = path};
    if (!strcmp(path, "-")) {
        output->file = stdout;
    } else if (stat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        output->file = fopen(path, "we");
    } else {
        if (!realpath(path, output->target.text))
            output->target = tt_format_path("%s", path);
        int descriptor = open_temporary(output);
        output->file = descriptor < 0 ? NULL : fdopen(descriptor, "w");
    }
    return output->file || tt_fail(error, TT_BAD_FILE, "cannot write %s: %s", path, strerror(errno));
}

static bool commit(tt_output *output)
{
    if (fflush(output->file) != 0 || ferror(output->file))
        return false;
    if (!output->target.text[0])
        return true;
    if (!output->temporary.text[0]) {
        output->temporary = temporary_name(output);
        unlink(output->temporary.text);
        if (linkat(AT_FDCWD, tt_format_path("/proc/self/fd/%d", fileno(output->file)).text, AT_FDCWD,
                   output->temporary.text, AT_SYMLINK_FOLLOW) != 0)
            return false;
    }
    return rename(output->temporary.text, output->target.text) == 0;
}

bool tt_output_close(tt_output *output, tt_error *error)
{
    if (!output->file)
        return false;
    if (!error->status && !commit(output))
        tt_fail(error, TT_BAD_FILE, "cannot write %s: %s", output->path, strerror(errno));
    if (error->status && output->temporary.text[0])
        unlink(output->temporary.text);
    if (output->file != stdout)
        fclose(output->file);
    output->file = NULL;
    return !error->status;
}

bool tt_write_file(const char *path, const void *data, size_t size, tt_error *error)
{
    tt_output output;
    if (tt_output_open(&output, path, error) && size)
        fwrite(data, 1, size, output.file);
    return tt_output_close(&output, error);
}

bool tt_check_writable(const char *path, tt_error *error)
{
    struct stat status;
    tt_output output;
    /* Opening a pipe would end it for its reader. */
    if (!path || (stat(path, &status) == 0 && S_ISFIFO(status.st_mode)))
        return true;
    if (!tt_output_open(&output, path, error))
        return false;
    tt_output_close(&output, &(tt_error){.status = TT_BAD_FILE});
    return true;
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

bool tt_lock_folder(const char *path, tt_error *error)
{
    /* This kind of lock is not passed on to children, so it ends with this process. */
    int descriptor = open(tt_format_path("%s/.lock", path).text, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (descriptor < 0)
        return tt_fail(error, TT_BAD_FILE, "cannot write in %s: %s", path, strerror(errno));
    if (fcntl(descriptor, F_SETLK, &(struct flock){.l_type = F_WRLCK}) == 0 || (errno != EAGAIN && errno != EACCES))
        return true;
    close(descriptor);
    return tt_fail(error, TT_BAD_FILE, "another run is writing in %s", path);
}
