/* The commands of the turntable program. Each gets its own arguments, and fails through `error`. */
#pragma once

#include "tools/session/summary.h"

/* Returns the exit status. If `error` is set, its status is used instead. */
typedef int tt_command_main(char **arguments, tt_error *error);

tt_command_main tt_capture_main, tt_replay_main, tt_rotate_main, tt_trim_main, tt_bench_main, tt_compare_main,
    tt_report_main, tt_farm_main, tt_bisect_main, tt_pack_main, tt_info_main, tt_dump_main, tt_verify_main,
    tt_devices_main, tt_doctor_main, tt_shaders_main, tt_frames_main, tt_import_main;

/* `capture` runs these two. The second packs in place, at the hardest level whose time is in proportion to the recorded
 * program's CPU time, if there is one. */
bool tt_trim_file(const tt_summary *summary, tt_frame_range frames, const char *output, tt_error *error);
bool tt_pack_within(const char *path, double program_seconds, tt_error *error);
