/* Where every call enters the layer, except the frequent vkCmd* calls, which their entry points encode themselves. */
#pragma once

#include "capture/layer_data.h"

/* Generated. */
extern const PFN_vkVoidFunction tt_entries[TT_COMMAND_COUNT];

/* Gives the call to its hook, or else to tt_forward. */
void tt_intercept(tt_command_id command, void *arguments);
