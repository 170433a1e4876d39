/* The process's one trace: a bounded queue that the program's threads fill, and a thread that writes it out.
 * Any thread may call these. The order of the calls here is the order in the file. */
#pragma once

#include <limits.h>

#include "capture/layer_data.h"
#include "format/codec/encode.h"

#define TT_NO_RECORDING UINT_MAX

/* For each new instance. Opens the file if this process has none yet. Returns the recording's number, for
 * tt_layer_data's `stream`. */
unsigned tt_join_recording(void);

/* At the end of that instance. Waits until all that was recorded is in the file, since some programs leave by _exit()
 * once they have cleaned up. The file stays open for the next instance. */
void tt_leave_recording(unsigned number);

bool tt_is_recording(const tt_layer_data *layer);

/* Encodes the call at once, so the arguments stay the caller's. Waits while the queue is full. */
void tt_record_call(tt_layer_data *layer, tt_command_id command, const void *arguments);

#define TT_RECORD(layer, name, ...) tt_record_call(layer, TT_##name, &(tt_##name){__VA_ARGS__})

/* The number of the frame that the next present ends. */
uint32_t tt_count_frame(void);

/* Says why, keeps what was recorded so far, and lets the program go on. */
void tt_stop_recording(const char *reason);

/* Stops the recording unless `enough`, and returns it. */
bool tt_check_memory(bool enough);

/* Tells the user now, and again at each replay. The same text is told only once. */
void tt_warn(tt_layer_data *layer, const char *format, ...) TT_PRINTF(2);
