/* Limits that no real program comes near. A trace past one of them is refused. docs/format.md lists them, along with
 * the container's. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define TT_RECORD_LIMIT ((size_t)256 << 20)
#define TT_CHAIN_LIMIT 1024
#define TT_NESTING_LIMIT 16
#define TT_SECONDARY_LIMIT 8 /* nested secondary command buffers */
#define TT_FRAME_LIMIT 100000000u
#define TT_OBJECT_LIMIT 4000000u            /* alive at once */
#define TT_DESCRIPTOR_LIMIT 4000000u        /* in a set */
#define TT_SUBRESOURCE_LIMIT 65536u         /* of an image */
#define TT_MEMORY_LIMIT ((uint64_t)1 << 40) /* of an allocation, and of a resource that is bound to one */
