/* Writes the script that runs a remote job's steps, and parses its output: each step's JSON, and then a line with its
 * status. */
#include <stdlib.h>

#include "tools/lab/transport.h"

#define MARK "\n@turntable-status "

/* The library path is relative, since the loader would split a folder's name at a colon or a semicolon. */
void tt_write_program_choice(tt_buffer *script, const tt_payload *program)
{
    tt_append_text(script,
                   "files=. program=./%s\n"
                   "\"$program\" --version >/dev/null 2>&1 || export "
                   "LD_LIBRARY_PATH=\"${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}${program%%/*}\"\n",
                   program->name.text);
}

void tt_write_steps(tt_buffer *script, const tt_remote_job *remote_job, const char *program, const char *trace,
                    bool watches)
{
    tt_append_text(script, "export TURNTABLE_PIPELINE_CACHE=%s\n",
                   remote_job->keeps_pipelines ? "\"$files\"/pipelines" : "");
    if (remote_job->translates_addresses)
        tt_append_text(script, "export TURNTABLE_TRANSLATE_ADDRESSES=1\n");
    if (remote_job->settings && *remote_job->settings)
        tt_append_text(script, "export%s\n", remote_job->settings);
    /* ssh leaves a command running when its connection goes, and the next job would share the GPU with it. */
    if (watches)
        tt_append_text(script, "exec 3<&0\n");
    TT_FOR_EACH_OF (step, remote_job->steps, remote_job->step_count) {
        tt_append_text(script, "%s %s %s%s --json - </dev/null & step=$!\n", program, step->command, trace,
                       tt_text_of(&step->options));
        if (watches)
            tt_append_text(script, "{ read -r line <&3; kill $step; } >/dev/null 2>&1 & watcher=$!\n");
        tt_append_text(script, "wait $step; status=$?; %secho; echo \"%s$status\"\n", watches ? "kill $watcher; " : "",
                       &MARK[1]);
    }
}

/* A step has succeeded only if its status is 0 and its result has arrived. */
bool tt_read_steps(tt_remote_job *remote_job, const tt_buffer *output, tt_error *error)
{
    const char *at = tt_text_of(output);
    TT_FOR_EACH_OF (step, remote_job->steps, remote_job->step_count) {
        const char *mark = strstr(at, MARK);
        if (!mark)
            return tt_fail(error, TT_DRIVER_FAULT, "the device did not say how %s ended", step->command);
        /* A login script or a driver may have printed something first. */
        const char *json = strstr(at, "{\n");
        json = json ? json : strstr(at, "{\r\n");
        json_decref(step->result);
        step->result =
            json && json < mark ? json_loadb(json, (size_t)(mark - json), JSON_DISABLE_EOF_CHECK, NULL) : NULL;
        step->status = (int)strtol(mark + strlen(MARK), (char **)&at, 10);
        if (!step->status && strcmp(tt_json_text_at(step->result, "kind"), step->command) != 0)
            return tt_fail(error, TT_DRIVER_FAULT, "%s ended well on the device, but its result did not arrive",
                           step->command);
    }
    return true;
}

tt_path tt_remote_job_message(const tt_remote_job *remote_job)
{
    static const char name[] = "turntable: ";
    const char *last = "";
    for (const char *at = tt_text_of(&remote_job->log); (at = strstr(at, name)); at++)
        last = strncmp(at + strlen(name), "note: ", 6) ? at + strlen(name) : last;
    return tt_format_path("%.*s", (int)TT_MIN(strcspn(last, "\r\n"), 900u), last);
}
