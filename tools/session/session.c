#include "tools/session/session.h"

#include <stdlib.h>
#include <unistd.h>

#include "format/stream/rewrite.h"
#include "replay/fit/fit.h"
#include "replay/fit/stand_ins/stand_ins.h"
#include "replay/quirks.h"
#include "tools/cli/options.h"
#include "tools/os/crash_site.h"
#include "tools/os/output.h"

#define MOST_TOLD_ERRORS 1000

enum { STYPES_AUTO, STYPES_OLD, STYPES_NEW };
const char *const tt_qcom_stype_names[3] = {"auto", "old", "new"};

typedef struct {
    tt_session session;
    const tt_session_options *options;
    tt_session_work *work;
    void *context;
} session_run;

static void on_validation_error(void *context, const char *message)
{
    if (++((tt_session *)context)->validation_errors <= MOST_TOLD_ERRORS)
        tt_tell("validation: %s", message);
}

static int run_supervised(void *context, tt_watch *watch, tt_error *error)
{
    session_run *run = context;
    tt_session *session = &run->session;
    const tt_session_options *options = run->options;
    int status = TT_OK;
    if (options->validate)
        tt_watch_validation_layer(&watch->validation_layer_crashed);
    watch->where.in_driver = true;
    if (tt_instance_open(&session->instance,
                         &(tt_instance_options){session->summary.application, options->validate, on_validation_error,
                                                session, options->surface_extension},
                         error) &&
        tt_gpu_open(&session->gpu, &session->instance, options->gpu ? options->gpu_index : TT_BEST_GPU, error)) {
        watch->where.in_driver = false;
        session->swaps_qcom_stypes =
            options->stypes == STYPES_AUTO ? tt_gpu_swaps_qcom_stypes(&session->gpu) : options->stypes == STYPES_OLD;
        if (options->translates_addresses || getenv("TURNTABLE_TRANSLATE_ADDRESSES"))
            tt_gpu_forgo_recorded_addresses(&session->gpu);
        tt_load_pipelines(&session->pipelines, &session->summary.trace, &session->gpu, &session->notes);
        status = run->work(run->context, session, watch, error);
        tt_notes late_notes = {0};
        tt_save_pipelines(&session->pipelines, &late_notes);
        tt_tell_notes(&late_notes);
        tt_notes_free(&late_notes);
    }
    watch->activity[0] = '\0';
    tt_gpu_close(&session->gpu);
    tt_instance_close(&session->instance);
    tt_notes_free(&session->notes);
    return status;
}

int tt_run_session(const char *path, const tt_session_options *options, tt_session_work *work, void *context,
                   tt_error *error)
{
    session_run run = {.options = options, .work = work, .context = context};
    double timeout = options->timeout ? options->timeout_seconds : TT_DEFAULT_TIMEOUT;
    int status = TT_OK;
    if (tt_open_for_reading(&run.session.summary, path, error))
        status = tt_supervise(run_supervised, &run, timeout, error);
    if (status == TT_DRIVER_FAULT)
        tt_forget_pipelines(&run.session.summary.trace);
    tt_summary_close(&run.session.summary);
    return status;
}

tt_turning_capabilities tt_turning_capabilities_of(const tt_gpu *gpu)
{
    tt_turning_capabilities capabilities = {
        .render_pass_transform = tt_has_extension(&gpu->capabilities, VK_QCOM_RENDER_PASS_TRANSFORM_EXTENSION_NAME),
        .anisotropy_jumps = tt_gpu_anisotropy_jumps(gpu),
        .tie_step = tt_tie_step(&gpu->properties->limits)};
    capabilities.rotated_copies = tt_find_copy_convention(gpu, &capabilities.copy_offset_is_texel);
    return capabilities;
}

tt_source *tt_session_source(tt_session *session, tt_rotate_options *turning, tt_rotation_report *report,
                             tt_error *error)
{
    const tt_summary *summary = &session->summary;
    turning->device = tt_turning_capabilities_of(&session->gpu);
    if (!turning->device.rotated_copies &&
        tt_has_extension(&session->gpu.capabilities, VK_QCOM_ROTATED_COPY_COMMANDS_EXTENSION_NAME))
        tt_add_note(&session->notes,
                    "this driver's rotated copies follow neither meaning of the offset, so they are not used");
    tt_rotate_options options = *turning;
    tt_abridged abridged = {0};
    bool is_checked = tt_fits_exactly(&summary->trace.notes, &session->gpu);
    /* Turning adds only what every GPU has, so the calls can be checked without that work. */
    if (!is_checked && !tt_trace_turns_natively(summary)) {
        tt_source *recorded =
            tt_merge_swapchain_aliases(tt_trace_read(&summary->trace, TT_READ_WHOLE_FRAMES, error), error);
        options.abridged = !options.last_frame && tt_needs_turning(summary, &options) ? &abridged : NULL;
        is_checked = tt_check_fit(options.abridged ? tt_abridge(recorded, &abridged, error) : recorded, &session->gpu,
                                  options.last_frame, error);
    }
    tt_source *turned = error->status ? NULL : tt_read_turned(summary, &options, report, error);
    tt_drop_abridged(&abridged);
    tt_source *source = tt_fit(turned, &session->gpu, &session->notes, error);
    if (source && !is_checked && !tt_drain(source, error)) {
        tt_source_close(source);
        source = NULL;
    }
    return source;
}

tt_replay_options tt_session_replay_options(tt_session *session, tt_watch *watch)
{
    /* A phone takes idle cores offline, and brings them back under load. */
    long cores = sysconf(_SC_NPROCESSORS_CONF);
    return (tt_replay_options){.compile_threads = (uint32_t)TT_MAX(cores, 2),
                               .kept_pipelines = session->pipelines.path.text[0] ? &session->pipelines.kept : NULL,
                               .swaps_qcom_stypes = session->swaps_qcom_stypes,
                               .apart_label = TT_COMPOSE_LABEL,
                               .breadcrumb = &watch->where};
}

void tt_end_replayer(tt_session *session, tt_replayer *replayer, const tt_error *error)
{
    if (error->status == TT_DRIVER_FAULT) {
        session->instance = (tt_instance){0};
        session->abandoned = replayer;
    } else {
        tt_replayer_free(replayer);
    }
}

json_t *tt_session_json(const tt_session *session, const char *kind)
{
    return tt_json_add(tt_json_result(kind), "{so so so}", "trace", tt_trace_json(&session->summary.trace), "device",
                       tt_json_text(session->gpu.properties->deviceName), "gpu",
                       tt_gpu_json(&session->gpu.reported, tt_gpu_driver(&session->gpu)));
}
