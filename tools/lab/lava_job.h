/* The definition of the LAVA job that runs an errand. */
#pragma once

#include "tools/lab/lab.h"

/* The job's log has the steps' two outputs in base64, on lines that start with these. */
#define TT_LAVA_OUT "turntable-out:"
#define TT_LAVA_LOG "turntable-log:"

/* Publishes the trace and the replayers, which the device fetches, and writes the job as YAML. */
bool tt_define_lava_job(const tt_lab *lab, const tt_target *target, const tt_errand *errand, tt_buffer *definition,
                        tt_error *error);
