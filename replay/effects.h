/* Which calls replay passes to the driver as they are. */
#pragma once

#include "format/codec/schema.h"

/* False for vkGet* and other queries, for calls on the instance, surfaces, mappings, external handles and debug names,
 * and for Turntable's own records. Some of those have handlers instead. */
bool tt_has_effect(tt_command_id command);

/* The first parameter, if it is a device, a queue or a command buffer. */
const tt_member *tt_dispatchable_of(tt_command_id command);
