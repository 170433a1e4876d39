/* On request the layer keeps a status file beside its trace, for `capture`. It has two lines:
 *
 *   FRAMES BYTES    that the trace holds so far
 *   REASON          why recording stopped while the program went on, or nothing
 *
 * Spaces pad it to a fixed size, so that it can still be written when the disk is full. */
#pragma once

#define TT_STATUS_SUFFIX ".status"
#define TT_STATUS_SIZE 512
