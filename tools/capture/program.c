#include <spawn.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/capture/job.h"
#include "tools/os/children.h"

/* The first layer in the list is nearest to the program, so the calls of the user's own layers are not recorded. */
static void prepend(const char *variable, const char *value)
{
    const char *old = getenv(variable);
    char *joined;
    if (asprintf(&joined, "%s%s%s", value, old && *old ? ":" : "", old ? old : "") >= 0) {
        setenv(variable, joined, 1);
        free(joined);
    }
}

static bool set_environment(const tt_capture_job *job, tt_error *error)
{
    tt_path manifests;
    if (!tt_find_installed("share/vulkan/explicit_layer.d", "VkLayer_turntable.json", &manifests, error))
        return false;
    if (strchr(manifests.text, ':'))
        return tt_fail(error, TT_BAD_FILE, "the Vulkan loader cannot search %s, which has a colon in its path",
                       manifests.text);
    /* The loader ignores VK_ADD_LAYER_PATH while VK_LAYER_PATH is set. */
    prepend(getenv("VK_LAYER_PATH") ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH", manifests.text);
    const char *layers = getenv("VK_INSTANCE_LAYERS");
    if (!layers || !strstr(layers, TT_LAYER_NAME))
        prepend("VK_INSTANCE_LAYERS", TT_LAYER_NAME);
    setenv("TURNTABLE_OUTPUT", tt_format_path("%s/%s.ttr", job->folder.text, job->prefix.text).text, 1);
    setenv("TURNTABLE_QUIET", "1", 1);
    setenv("TURNTABLE_STATUS", "1", 1);
    if (job->track)
        setenv("TURNTABLE_TRACK", job->track, 1);
    if (job->reference)
        setenv("TURNTABLE_REFERENCE", job->reference, 1);
    if (job->marks.is_open)
        setenv("TURNTABLE_MARKS", job->marks.file.text, 1);
    if (job->targets.text[0])
        setenv("TURNTABLE_TARGETS", job->targets.text, 1);
    return true;
}

int tt_run_under_layer(tt_capture_job *job, char **program, tt_error *error)
{
    if (!set_environment(job, error))
        return TT_OK;
    if (tt_take_interruption(job, 0))
        return 128 + tt_interruption;
    tt_adopt_orphans();
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &job->original_mask);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    if (job->imports)
        posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO);
    pid_t child;
    int problem = posix_spawnp(&child, program[0], &files, &attributes, program, environ);
    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&attributes);
    if (problem)
        return tt_fail(error, TT_BAD_FILE, "cannot run %s: %s", program[0], strerror(problem));
    int status = tt_relay_signals(job, child);
    if (tt_take_interruption(job, 0) || tt_interruption)
        tt_end_children();
    return status;
}
