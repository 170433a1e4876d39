/* The commands of the turntable program. Each gets its own arguments, and fails through `error`. */
#pragma once

#include "format/util/error.h"

/* Returns the exit status. If `error` is set, its status is used instead. */
typedef int tt_command_main(char **arguments, tt_error *error);

tt_command_main tt_capture_main, tt_replay_main, tt_rotate_main, tt_trim_main, tt_bench_main, tt_compare_main,
    tt_report_main, tt_farm_main, tt_bisect_main, tt_pack_main, tt_info_main, tt_dump_main, tt_verify_main,
    tt_devices_main, tt_doctor_main, tt_shaders_main;
