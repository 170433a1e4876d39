/* The devices of `capture --for`. */
#pragma once

#include "format/abilities.h"
#include "format/buffer.h"

typedef TT_ARRAY(const tt_abilities *) tt_target_list;

/* Read at the first call, from any thread, and kept for the life of the process. Empty if there are none. */
const tt_target_list *tt_targets(void);
