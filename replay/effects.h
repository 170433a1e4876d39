/* Which calls replay passes to the driver as they are. */
#pragma once

#include "format/codec/schema.h"

/* False for questions, for all that concerns the instance, windows, mappings, other processes and debuggers,
 * and for Turntable's own records. Some of those have hooks instead. */
bool tt_has_effect(tt_command_id command);

/* The first parameter, if it is a device, a queue or a command buffer. */
const tt_member *tt_dispatchable_of(tt_command_id command);
