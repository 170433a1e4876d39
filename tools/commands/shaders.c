#include <inttypes.h>
#include <stdlib.h>

#include "tools/commands/commands.h"
#include "tools/json/template.h"
#include "tools/lab/lab.h"
#include "tools/results/shaders.h"
#include "tools/shaders/pipelines.h"

typedef struct {
    const char *transforms, *strategies, *device, *json;
    tt_turning_list turnings;
    tt_session_options session;
    tt_lab lab;
} shaders_job;

static void give_result(const shaders_job *job, const json_t *result, tt_error *error)
{
    FILE *out = tt_text_stream(job->json);
    TT_FOR_EACH_JSON (note, tt_json_at(result, "notes"))
        tt_tell("note: %s", tt_json_text_at(note, ""));
    tt_print_json(out, result, "{trace.path} on {device}\n");
    tt_print_shader_tables(out, tt_json_at(result, "cases"));
    tt_write_json(result, job->json, error);
}

static int compile_here(void *context, tt_session *session, tt_watch *watch, tt_error *error)
{
    const shaders_job *job = context;
    json_t *cases = json_array(), *descriptions = json_object(), *result = tt_session_json(session, "shaders");
    snprintf(watch->activity, sizeof watch->activity, "compiling");
    TT_FOR_EACH (turning, &job->turnings)
        if (!error->status)
            json_array_append_new(cases, tt_compile_case(session, *turning, watch, descriptions, error));
    watch->activity[0] = '\0';
    tt_json_add(result, "{so so so}", "notes", tt_json_notes(&session->notes), "descriptions", descriptions, "cases",
                cases);
    if (!error->status)
        give_result(job, result, error);
    if (session->validation_errors)
        tt_fail(error, TT_CHECK_FAILED, "the validation layer reported %" PRIu64 " errors", session->validation_errors);
    json_decref(result);
    return TT_OK;
}

static void compile_on(const tt_lab_device *lab_device, const shaders_job *job, const char *trace, tt_error *error)
{
    const char *const options[][2] = {{"--transform", job->transforms},
                                      {"--strategy", job->strategies},
                                      {"--gpu", job->session.gpu},
                                      {"--timeout", job->session.timeout},
                                      {"--qcom-stypes", job->session.qcom_stypes}};
    tt_remote_job remote_job = {.trace = trace, .title = "shaders", .steps = {{.command = "shaders"}}, .step_count = 1};
    tt_remote_job_step *step = remote_job.steps;
    tt_append_options(&step->options, options, TT_COUNT(options));
    tt_append_text(&step->options, "%s", job->session.validate ? " --validate" : "");
    if (tt_run_remote_job(&job->lab, lab_device, &remote_job, error) && step->status) {
        tt_path said = tt_remote_job_message(&remote_job);
        tt_fail(error,
                step->status > 0 && step->status <= TT_NOT_ENOUGH_DATA ? (tt_status)step->status : TT_UNSUPPORTED,
                "%.900s", said.text[0] ? said.text : tt_last_line(&remote_job.log));
    }
    if (error->status) {
        tt_locate_error(error, "%s", lab_device->name);
    } else {
        json_object_set_new(tt_json_at(step->result, "trace"), "path", tt_json_text(trace));
        json_object_set_new(step->result, "target", tt_json_text(lab_device->name));
        give_result(job, step->result, error);
    }
    tt_remote_job_free(&remote_job);
}

int tt_shaders_main(char **arguments, tt_error *error)
{
    shaders_job job = {0};
    const tt_option options[] = {
        {"--transform", "T,...", "Such as 0,90; or all. By default the trace's own", .value = &job.transforms,
         .alias = "--transforms"},
        {"--strategy", "S,...", "auto (default), native, shader or compose", .value = &job.strategies},
        {"--device", "D", "Compile there instead. It is " TT_DEVICE_HELP, .value = &job.device},
        {"--validate", NULL, "Run under the Khronos validation layer", .flag = &job.session.validate},
        TT_JSON_OPTION(&job.json),
        TT_SESSION_OPTIONS(&job.session),
        TT_LAB_OPTIONS(&job.lab),
        {0},
    };
    const tt_usage usage = {
        .command = "shaders",
        .synopsis = "FILE [OPTION...]",
        .description = "Compiles the trace's pipelines at each transform, runs nothing, and prints the driver's "
                       "statistics for them.",
        .options = options,
        .operands = {1, 1}};
    int status = TT_OK;
    tt_lab_device lab_device;
    bool parsed = tt_parse_options(&usage, arguments, error) &&
                  tt_parse_turnings(job.transforms, job.strategies, &job.turnings, error) &&
                  tt_check_writable(job.json, error);
    if (parsed && !job.device)
        status = tt_run_session(arguments[0], &job.session, compile_here, &job, error);
    else if (parsed && tt_choose_lab_device(&job.lab, job.device, &lab_device, error))
        compile_on(&lab_device, &job, arguments[0], error);
    free(job.turnings.items);
    free(job.lab.replayers.items);
    return status;
}
