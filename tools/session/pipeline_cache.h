/* Compiled pipelines on disk, in the folder that $TURNTABLE_PIPELINE_CACHE names: a file for each trace and driver. A
 * failure here costs only time, so it is a note. */
#pragma once

#include "format/container/trace.h"
#include "replay/replay.h"
#include "tools/os/paths.h"

typedef struct {
    tt_path path; /* "" if no cache is kept */
    tt_kept_pipelines kept;
} tt_pipeline_file;

void tt_load_pipelines(tt_pipeline_file *file, const tt_trace *trace, const tt_gpu *gpu, tt_notes *notes);

/* Also frees the data. */
void tt_save_pipelines(tt_pipeline_file *file, tt_notes *notes);

/* After a driver's crash, which its cache may have caused. */
void tt_forget_pipelines(const tt_trace *trace);

/* "none", "cold" or "warm". */
const char *tt_cache_state_name(tt_cache_state state);
