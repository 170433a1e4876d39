#pragma once

#include "format/util/frame_list.h"

/* The frames of `capture --reference`. Any thread may ask. */
const tt_frame_list *tt_reference_frames(void);
