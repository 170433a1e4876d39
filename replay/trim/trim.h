/* Cuts a range of frames out of a trace. It is a pure rewrite, and needs no GPU.
 *
 * Nothing is read back from a device. Instead a prologue repeats just that earlier work whose results the range
 * uses: the uploads of its textures, the pass that drew a map once. So depth and multisampled images need no special
 * care, and the result is as portable and as turnable as the whole. */
#pragma once

#include "format/stream/source.h"
#include "format/util/frame_list.h"
#include "format/util/notes.h"

/* Reads the source up to the end of the range, to see what that needs. It takes `source` over, even on failure. */
tt_source *tt_trim(tt_source *source, tt_frame_range frames, tt_notes *notes, tt_error *error);

/* The same for single frames all over a trace that presents, in rising order. The result has only these frames, each
 * after the earlier work that it needs. That gives their pictures, but nothing to time. The list must outlive it. */
tt_source *tt_skim(tt_source *source, const tt_frame_list *frames, tt_notes *notes, tt_error *error);
