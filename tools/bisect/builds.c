#include <ctype.h>
#include <stdlib.h>

#include "tools/bisect/search.h"
#include "tools/cli/lines.h"
#include "tools/measure/clock_lock.h"

#define DEVICE_TRIES 3

tt_build *tt_add_build(tt_search *search, const char *label, tt_error *error)
{
    tt_build *build = tt_allocate(1, sizeof *build, error);
    if (build && !TT_APPEND(&search->builds, build) && !tt_out_of_memory(error)) {
        free(build);
        return NULL;
    }
    if (build)
        snprintf(build->label, sizeof build->label, "%s", label);
    return build;
}

bool tt_add_setting(tt_build *build, const char *setting, tt_error *error)
{
    size_t length = strspn(setting, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_");
    if (!length || setting[length] != '=' || isdigit((unsigned char)setting[0]))
        return tt_fail(error, TT_BAD_USAGE, "'%.200s' is no setting; one is NAME=value, in quotes if it has spaces",
                       setting);
    tt_append_word(&build->settings, setting);
    build->variables = build->variables ? build->variables : json_object();
    json_object_setn_new(build->variables, setting, length, tt_json_text(setting + length + 1));
    return true;
}

static bool read_build(void *context, char *line, tt_error *error)
{
    tt_search *search = context;
    const char *label = tt_take_word(&line, error);
    if (label && (!*label || strchr(label, '=') || strlen(label) >= sizeof search->good->label))
        return tt_fail(error, TT_BAD_FILE, "a line starts with a short label, which has no =");
    TT_FOR_EACH (known, &search->builds)
        if (label && !strcmp((*known)->label, label))
            return tt_fail(error, TT_BAD_FILE, "there is a build '%s' already", label);
    tt_build *build = label ? tt_add_build(search, label, error) : NULL;
    for (const char *word; build && (word = tt_take_word(&line, error)) && tt_add_setting(build, word, error);)
        continue;
    return !error->status;
}

bool tt_read_builds(tt_search *search, const char *path, tt_error *error)
{
    return tt_read_lines(path, read_build, search, error) &&
           (search->builds.count > 1 || tt_fail(error, TT_BAD_FILE, "%s needs two builds at least", path));
}

void tt_free_builds(tt_search *search)
{
    TT_FOR_EACH (build, &search->builds) {
        tt_buffer_free(&(*build)->settings);
        json_decref((*build)->variables);
        json_decref((*build)->shaders);
        free(*build);
    }
    free(search->builds.items);
}

bool tt_run_for_build(tt_search *search, tt_build *build, const char *folder, const char *command, tt_error *error)
{
    tt_buffer script = {0};
    tt_append_text(&script, "export%s", tt_text_of(&build->settings));
    tt_append_word(&script, tt_format_path("TURNTABLE_BUILD=%s", build->label).text);
    tt_append_word(&script, tt_format_path("TURNTABLE_DEVICE=%s", search->lab_device->name).text);
    tt_append_text(&script, "\ncd");
    tt_append_word(&script, folder);
    tt_append_text(&script, " || exit\n%s", command);
    tt_process process = {.input = "/dev/null"};
    if (tt_run_process(&process, (const char *[]){"sh", "-c", tt_text_of(&script), NULL}, error) && process.status)
        tt_tell("%s: `%.200s` failed with status %d: %.600s", build->label, command, process.status,
                tt_last_line(&process.log));
    build->is_broken |= process.status != 0;
    tt_process_free(&process);
    tt_buffer_free(&script);
    return !build->is_broken && !error->status;
}

bool tt_install_build(tt_search *search, tt_build *build, tt_error *error)
{
    if (search->install_command && search->installed != build && !build->is_broken)
        search->installed = tt_run_for_build(search, build, ".", search->install_command, error) ? build : NULL;
    return !build->is_broken && !error->status;
}

json_t *tt_run_build(tt_search *search, tt_build *build, const char *trace, const char *command, const char *options,
                     int *status, tt_error *error)
{
    *status = -1;
    if (!tt_install_build(search, build, error))
        return NULL;
    tt_remote_job remote_job = {.trace = trace          ? trace
                                         : build->trace ? build->trace
                                                        : search->trace,
                                .title = build->label,
                                .settings = tt_text_of(&build->settings),
                                /* Only the recorded build could do without. */
                                .translates_addresses = true,
                                .presents = search->presents,
                                .steps = {{.command = command}},
                                .step_count = 1};
    tt_buffer *words = &remote_job.steps[0].options;
    tt_append_text(words, " %s", options);
    const char *const turning[][2] = {{"--transform", build->is_upright ? "0" : search->transform},
                                      {"--strategy", search->strategy}};
    tt_append_options(words, turning, TT_COUNT(turning));
    for (unsigned tries = 1; !tt_run_remote_job(&search->lab, search->lab_device, &remote_job, error) &&
                             tries < DEVICE_TRIES && !tt_interruption;
         tries++) {
        tt_tell("%s; trying again", error->message);
        *error = (tt_error){0};
    }
    search->run_count++;
    *status = error->status ? -1 : remote_job.steps[0].status;
    if (*status == TT_BAD_USAGE)
        tt_fail(error, TT_BAD_USAGE, "%s: %.700s", build->label, tt_remote_job_message(&remote_job).text);
    else if (*status > 0)
        tt_tell("%s: %s", build->label, tt_remote_job_message(&remote_job).text);
    json_t *result = *status ? NULL : json_incref(remote_job.steps[0].result);
    tt_remote_job_free(&remote_job);
    return result;
}

/* Only what has changed since the last run is told. */
static void report_clock_lock(tt_search *search, const json_t *bench)
{
    if (!tt_json_at(bench, "locked_clocks") || tt_json_same_at(bench, search->result, "locked_clocks"))
        return;
    json_object_set(search->result, "locked_clocks", tt_json_at(bench, "locked_clocks"));
    TT_FOR_EACH_JSON (note, tt_json_at(bench, "notes"))
        if (!strncmp(tt_json_text_at(note, ""), TT_CLOCK_NOTE, strlen(TT_CLOCK_NOTE)))
            tt_tell("note: %s", tt_json_text_at(note, ""));
}

json_t *tt_bench_build(tt_search *search, tt_build *build, const char *options, tt_error *error)
{
    tt_buffer words = {0};
    tt_append_text(&words, "%s%s%s", options, tt_text_of(&search->bench_options), search->frames ? " --frames" : "");
    if (search->frames)
        tt_append_word(&words, search->frames);
    json_t *result = tt_run_build(search, build, NULL, "bench", tt_text_of(&words), &(int){0}, error);
    tt_buffer_free(&words);
    report_clock_lock(search, result);
    return result;
}
