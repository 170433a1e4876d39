#include "tools/os/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "format/stream/trace_file.h"
#include "tools/os/interruption.h"
#include "tools/os/memory.h"

static tt_path beside_destination(const tt_output *output, const char *name)
{
    const char *slash = strrchr(output->destination.text, '/');
    return tt_format_path("%.*s%s", slash ? (int)(slash + 1 - output->destination.text) : 0, output->destination.text,
                          name);
}

static void name_temporary(tt_output *output)
{
    output->temporary = beside_destination(output, tt_format_path(".turntable-%d.part", getpid()).text);
    tt_remove_on_interruption(output->temporary.text);
}

/* An O_TMPFILE leaves nothing behind, however the process ends. Not every file system supports it. */
static int open_temporary(tt_output *output)
{
#ifndef __ANDROID__ /* Android forbids the linkat() that would name it */
    tt_path folder = beside_destination(output, ".");
    int descriptor =
        access("/proc/self/fd", X_OK) == 0 ? open(folder.text, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666) : -1;
    if (descriptor >= 0)
        return descriptor;
#endif
    name_temporary(output);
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
        if (!realpath(path, output->destination.text))
            output->destination = tt_format_path("%s", path);
        int descriptor = open_temporary(output);
        output->file = descriptor < 0 ? NULL : fdopen(descriptor, "w");
        if (descriptor >= 0 && !output->file) {
            close(descriptor);
            unlink(output->temporary.text);
            return tt_out_of_memory(error);
        }
    }
    if (!output->file && errno == ENOMEM)
        tt_out_of_memory(error);
    return output->file || tt_fail(error, TT_BAD_FILE, "cannot write %s: %s", path, strerror(errno));
}

static bool commit(tt_output *output)
{
    if (fflush(output->file) != 0 || ferror(output->file))
        return false;
    if (!output->destination.text[0])
        return true;
    if (!output->temporary.text[0]) {
        name_temporary(output);
        unlink(output->temporary.text);
        if (linkat(AT_FDCWD, tt_format_path("/proc/self/fd/%d", fileno(output->file)).text, AT_FDCWD,
                   output->temporary.text, AT_SYMLINK_FOLLOW) != 0)
            return false;
    }
    return rename(output->temporary.text, output->destination.text) == 0;
}

bool tt_output_close(tt_output *output, tt_error *error)
{
    if (!output->file)
        return false;
    if (tt_check_allocations(error) && !error->status && !commit(output))
        tt_fail(error, TT_BAD_FILE, "cannot write %s: %s", output->path, strerror(errno));
    if (error->status && output->temporary.text[0])
        unlink(output->temporary.text);
    if (output->temporary.text[0])
        tt_remove_on_interruption("");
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

bool tt_write_trace(const char *path, tt_source *source, tt_error *error)
{
    tt_output output = {0};
    if (source && tt_output_open(&output, path, error))
        tt_write_source(source, fileno(output.file), path, TT_USUAL_EFFORT, true, error);
    return tt_output_close(&output, error);
}

bool tt_check_writable(const char *path, tt_error *error)
{
    struct stat status;
    tt_output output;
    /* A pipe is not checked, since opening and closing it would give its reader the end of the file. */
    if (!path || (stat(path, &status) == 0 && S_ISFIFO(status.st_mode)))
        return true;
    if (!tt_output_open(&output, path, error))
        return false;
    tt_output_close(&output, &(tt_error){.status = TT_BAD_FILE});
    return true;
}
