/* The definition of the LAVA job that runs a remote job. */
#pragma once

#include "tools/lab/lab.h"

/* The job's log has the steps' standard output and standard error in base64, on lines that start with these. */
#define TT_LAVA_OUT "turntable-out:"
#define TT_LAVA_LOG "turntable-log:"

/* Publishes the trace and the replayers, which the device fetches, and writes the job as YAML. */
bool tt_define_lava_job(const tt_lab *lab, const tt_lab_device *lab_device, const tt_remote_job *remote_job,
                        tt_buffer *definition, tt_error *error);
