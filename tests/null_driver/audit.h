/* The device that NULL_DRIVER_AUDIT gives. It does no work, so it survives any invalid usage. It reads all that each
 * call points to, and aborts on what a replayer must never let a trace do. */
#pragma once

#include "format/codec/schema.h"

/* NULL for a command that is left to the rest of the driver. */
PFN_vkVoidFunction audited_function(tt_command_id command);

/* For a program that links the driver in, between two runs. Of the calls that return a VkResult, the one with that
 * number, counted from 1, then runs out of memory. */
void restart_audit(unsigned failing_call);
