/* An open trace and an open GPU: what every command that replays starts from. */
#pragma once

#include "tools/session/pipeline_cache.h"
#include "tools/session/supervise.h"
#include "tools/session/turning.h"

typedef struct {
    const char *gpu, *qcom_stypes, *timeout; /* as given, or NULL */
    uint32_t gpu_index;
    unsigned stypes; /* an index into the names below */
    double timeout_seconds;
    bool validate, translates_addresses;
    const char *surface_extension; /* for the instance, or NULL */
} tt_session_options;

extern const char *const tt_qcom_stype_names[3];

#define TT_TRANSLATE_OPTION(wanted) \
    ((tt_option){"--translate-addresses", NULL, \
                 "Translate device addresses, even if the GPU can give the recorded ones", .flag = (wanted)})

#define TT_SESSION_OPTIONS(options) \
    {"--gpu", "N", "Use this GPU of `turntable devices`, instead of the fastest kind", .value = &(options)->gpu, \
     .count = &(options)->gpu_index}, \
        {"--qcom-stypes", "WHICH", "auto (default), or old or new for Adreno drivers up to or after 512.468.0", \
         .value = &(options)->qcom_stypes, TT_CHOICE(&(options)->stypes, tt_qcom_stype_names)}, \
        TT_TRANSLATE_OPTION(&(options)->translates_addresses), \
        ((tt_option){"--timeout", "SECONDS", "Count a call that takes this long as a hang (default 120)", \
                     .value = &(options)->timeout, .number = &(options)->timeout_seconds, .least = 0.1, .most = 1e6})

typedef struct {
    tt_summary summary;
    tt_instance instance;
    tt_gpu gpu;
    bool swaps_qcom_stypes;
    tt_pipeline_file pipelines;
    tt_notes notes;
    _Atomic uint64_t validation_errors;
    void *abandoned; /* a replayer whose device was lost, which is never freed */
} tt_session;

/* Checks the options, opens the session in a supervised process, and runs `work` there. */
typedef int tt_session_work(void *context, tt_session *session, tt_watch *watch, tt_error *error);
int tt_run_session(const char *path, const tt_session_options *options, tt_session_work *work, void *context,
                   tt_error *error);

/* The trace's calls, turned and fitted to the GPU. Anything that cannot be replayed is refused here, before the first
 * frame. It fills in `turning->device`. */
tt_source *tt_session_source(tt_session *session, tt_rotate_options *turning, tt_rotation_report *report,
                             tt_error *error);

/* The options that every replay in this session shares. */
tt_replay_options tt_session_replay_options(tt_session *session, tt_watch *watch);

/* Frees it, unless the driver has failed: a lost device may never answer again, and the process is about to end. */
void tt_end_replayer(tt_session *session, tt_replayer *replayer, const tt_error *error);

/* A result with `trace`, `device` and `gpu`. */
json_t *tt_session_json(const tt_session *session, const char *kind);

tt_turning_capabilities tt_turning_capabilities_of(const tt_gpu *gpu);
