#include "tools/results/bisect_command.h"

#include <unistd.h>

#include "tools/os/memory.h"
#include "tools/os/paths.h"
#include "tools/os/text.h"
#include "tools/results/entries.h"

#define PLAIN "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_+-=.,:/@"

json_t *tt_driver_settings_json(void)
{
    static const char *const prefixes[] = {"VK_", "MESA_", "TU_", "IR3_", "FD_", "LP_", "GALLIVM_", "RADV_", "ANV_"};
    json_t *settings = json_object();
    for (char **variable = environ; *variable; variable++) {
        const char *equals = strchr(*variable, '=');
        for (size_t i = 0; equals && i < TT_COUNT(prefixes); i++)
            if (!strncmp(*variable, prefixes[i], strlen(prefixes[i])))
                json_object_setn_new(settings, *variable, (size_t)(equals - *variable), tt_json_text(equals + 1));
    }
    return settings;
}

/* Both a shell and a file of builds read the word back as it is. It has quotes only if it needs them. */
static void add_word(tt_buffer *line, const char *word)
{
    const char *quote = *word && !word[strspn(word, PLAIN)] ? "" : "'";
    tt_append_text(line, "%s%s", line->size ? " " : "", quote);
    for (; *word; word++)
        tt_append_text(line, *word == '\'' ? "'\"%c\"'" : "%c", *word);
    tt_append_text(line, "%s", quote);
}

static void add_option(tt_buffer *line, const char *name, const char *value)
{
    if (!*value)
        return;
    add_word(line, name);
    add_word(line, value);
}

static void add_trace(tt_buffer *line, const char *path)
{
    add_word(line, tt_format_path("%s%s", *path == '-' ? "./" : "", path).text);
}

/* The settings of the job's build. Results of the first release have only the manifest in the name of the device. */
static json_t *settings_of(const json_t *job)
{
    json_t *settings = json_object();
    const char *target = tt_json_text_at(job, "target");
    if (!strncmp(target, "icd:", 4))
        json_object_set_new(settings, "VK_ICD_FILENAMES", json_string(target + 4));
    json_object_update(settings, tt_json_at(job, "driver_settings"));
    json_object_update(settings, tt_json_at(job, "baseline.settings"));
    return settings;
}

static bool is_installed(const json_t *job)
{
    return *tt_json_text_at(job, "baseline.install");
}

/* Appends the job's line of a file of builds, as one word. --install gets the label, so that has to stay. */
static void add_build(tt_buffer *command, const json_t *job, const char *label)
{
    tt_buffer line = {0};
    json_t *settings = settings_of(job), *value;
    const char *name;
    add_word(&line, is_installed(job) ? tt_json_text_at(job, "baseline.after") : label);
    json_object_foreach (settings, name, value)
        add_word(&line, tt_format_path("%s=%s", name, tt_json_text_at(value, "")).text);
    add_word(command, tt_text_of(&line));
    command->failed |= line.failed;
    tt_buffer_free(&line);
    json_decref(settings);
}

/* Names the first setting that differs, or else the installed builds. Empty if the two builds look the same. */
static tt_path difference_of_builds(const json_t *before, const json_t *after)
{
    json_t *olds = settings_of(before), *news = settings_of(after), *all = json_copy(olds), *unused;
    const char *name;
    tt_path found = {""};
    json_object_update(all, news);
    /* A result of the first release does not say that it had no settings. */
    bool both_known = !tt_json_at(before, "driver_settings") == !tt_json_at(after, "driver_settings");
    json_object_foreach (all, name, unused) {
        const json_t *old = json_object_get(olds, name), *new = json_object_get(news, name);
        if (!*found.text && !json_equal(old, new) && (both_known || (old && new)))
            found = tt_format_path("%.100s went from %.900s to %.900s.", name, old ? tt_json_text_at(old, "") : "unset",
                                   new ? tt_json_text_at(new, "") : "unset");
    }
    if (is_installed(before) && is_installed(after) && !tt_json_same_at(before, after, "baseline.after"))
        found = tt_format_path("The build went from %.300s to %.300s.", tt_json_text_at(before, "baseline.after"),
                               tt_json_text_at(after, "baseline.after"));
    json_decref(olds);
    json_decref(news);
    json_decref(all);
    return found;
}

static tt_path driver_of(const json_t *job)
{
    const char *info = tt_json_text_at(job, "gpu.driver_info");
    return tt_format_path("%.300s", *info ? info : tt_json_text_at(job, "gpu.driver_version"));
}

/* Mesa calls itself "Mesa 25.1.0-devel (git-0123abcdef)" when it is built from a clone. Empty for any other driver. */
static tt_path commit_of(const json_t *job)
{
    const char *found = strstr(tt_json_text_at(job, "gpu.driver_info"), "(git-"), *hash = found ? found + 5 : "";
    return tt_format_path("%.*s", (int)TT_MIN(strspn(hash, "0123456789abcdef"), 40u), hash);
}

static void add_options(tt_buffer *command, const json_t *step, const json_t *job, bool same_frames,
                        const tt_comparison_options *options)
{
    const char *metric = tt_json_text_at(step, "metric"), *asked = tt_json_text_at(job, "asked_strategy");
    bool is_time = strstr(metric, "_ms") != NULL;
    add_option(command, "--device", tt_json_text_at(job, "target"));
    add_option(command, "--transform", tt_json_text_at(job, "transform"));
    add_option(command, "--strategy", strcmp(asked, "auto") ? asked : "");
    add_option(command, "--metric", is_time ? "" : metric);
    if (!is_time)
        return;
    if (same_frames)
        tt_append_text(command, " --frames %.0f-%.0f", tt_json_number_at(job, "range.first"),
                       tt_json_number_at(job, "range.last"));
    if (strcmp(metric, "frame_ms") != 0)
        tt_append_text(command, " --time %.3s", metric);
    if (options->threshold != TT_DEFAULT_THRESHOLD)
        tt_append_text(command, " --threshold %g", options->threshold);
    if (tt_json_at(job, "present"))
        tt_append_text(command, " --present");
    add_option(command, "--present-mode", tt_json_text_at(job, "present.present_mode"));
    if (json_is_true(tt_json_at(job, "paced")))
        tt_append_text(command, " --pace");
    if (json_is_object(tt_json_at(job, "locked_clocks")))
        tt_append_text(command, " --lock-clocks");
    if (json_is_number(tt_json_at(job, "locked_clocks.gpu_mhz")))
        tt_append_text(command, " --gpu-mhz %.0f", tt_json_number_at(job, "locked_clocks.gpu_mhz"));
}

/* Each of the next three starts the command, and returns what the user has to supply, or NULL. */

static const char *search_builds(tt_buffer *command, const json_t *before, const json_t *after, bool backwards)
{
    tt_append_text(command, "printf '%%s\\n'");
    add_build(command, backwards ? after : before, backwards ? "after" : "before");
    add_build(command, backwards ? before : after, backwards ? "before" : "after");
    tt_append_text(command, " | turntable bisect");
    add_trace(command, tt_json_text_at(after, "trace.path"));
    tt_append_text(command, " --builds /dev/stdin");
    add_option(command, "--install", tt_json_text_at(after, "baseline.install"));
    return NULL;
}

static const char *search_traces(tt_buffer *command, const json_t *before, const json_t *after, bool backwards)
{
    bool is_overwritten = tt_json_same_at(before, after, "trace.path");
    const char *paths[] = {is_overwritten ? "old.ttr" : tt_json_text_at(before, "trace.path"),
                           tt_json_text_at(after, "trace.path")};
    tt_append_text(command, "turntable bisect");
    add_trace(command, paths[backwards]);
    add_trace(command, paths[!backwards]);
    return is_overwritten ? "Put the earlier night's trace at old.ttr." : NULL;
}

static const char *search_driver(tt_buffer *command, const json_t *before, const json_t *after, bool backwards)
{
    tt_path old = commit_of(before), new = commit_of(after);
    tt_append_text(command, "turntable bisect");
    add_trace(command, tt_json_text_at(after, "trace.path"));
    if (*old.text && *new.text && strcmp(old.text, new.text) != 0 && !backwards) {
        tt_append_text(command, " --git %s..%s --repository \"${MESA:?}\" --build \"${BUILD:?}\"", old.text, new.text);
        if (tt_entry_ran_on_host(after)) {
            tt_append_text(command, " --env \"VK_ICD_FILENAMES={build}/${MANIFEST:?}\"");
            return "Set MESA to your clone, BUILD to a command that builds it into $TURNTABLE_BUILD_DIR, and MANIFEST "
                   "to the driver's manifest in there.";
        }
        tt_append_text(command, " --install \"${INSTALL:?}\"");
        return "Set MESA to your clone, BUILD to a command that builds it into $TURNTABLE_BUILD_DIR, and INSTALL to "
               "one that puts that on the device.";
    }
    /* With no builds, the turned picture is held against the upright one, which finds the draw. */
    if (!strcmp(tt_json_text_at(after, "wrong_strategy"), "native"))
        return NULL;
    tt_append_text(command, " --builds builds.txt");
    return backwards ? "List the builds of those nights in builds.txt, newest first."
                     : "List the builds of those nights in builds.txt, oldest first.";
}

/* `bisect` looks for what got worse, so a step for the better is searched backwards, from `after` to `before`. */
void tt_add_bisect_command(json_t *step, const json_t *before, const json_t *after,
                           const tt_comparison_options *options)
{
    bool backwards = tt_has_verdict(step, TT_FASTER), same_trace = tt_json_same_at(before, after, "trace.hash");
    tt_path builds = difference_of_builds(before, after), old_driver = driver_of(before), new_driver = driver_of(after);
    bool other_driver = tt_json_at(after, "gpu") && strcmp(old_driver.text, new_driver.text) != 0;
    tt_buffer command = {0}, cause = {0};
    if (!same_trace)
        tt_append_text(&cause, " The trace changed.");
    if (other_driver)
        tt_append_text(&cause, " The driver went from %s to %s.", old_driver.text, new_driver.text);
    if (*builds.text)
        tt_append_text(&cause, " %s", builds.text);
    const char *needs = (*builds.text                 ? search_builds
                         : same_trace || other_driver ? search_driver
                                                      : search_traces)(&command, before, after, backwards);
    add_options(&command, step, after, tt_json_same_at(before, after, "range"), options);
    tt_json_add(
        step, "{so so ss?}", "cause",
        tt_json_text(cause.size ? tt_text_of(&cause) + 1 : "The results show no change in the driver or the trace."),
        "bisect", tt_json_text(tt_text_of(&command)), "bisect_needs", needs);
    if (command.failed || cause.failed)
        tt_mark_allocation_failed();
    tt_buffer_free(&command);
    tt_buffer_free(&cause);
}
