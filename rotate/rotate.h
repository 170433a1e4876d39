/* Turns a source of calls to another surface transform. It never calls Vulkan. docs/rotation.md has the idea. */
#pragma once

#include "format/codec/encode.h"
#include "format/stream/source.h"
#include "format/util/buffer.h"
#include "format/util/map.h"
#include "format/util/notes.h"
#include "rotate/transform.h"

typedef enum {
    TT_STRATEGY_AUTO,
    TT_STRATEGY_NATIVE,
    TT_STRATEGY_SHADER,
    TT_STRATEGY_COMPOSE,
    TT_STRATEGY_COUNT
} tt_strategy;

extern const char *const tt_strategy_names[TT_STRATEGY_COUNT];

/* The queue label around the pass that turns a finished frame. */
#define TT_COMPOSE_LABEL "turntable: compose"

/* What the device that will replay the calls can do. */
typedef struct {
    bool render_pass_transform; /* VK_QCOM_render_pass_transform */
    bool rotated_copies;        /* VK_QCOM_rotated_copy_commands */
    bool copy_offset_is_texel;  /* that extension's older meaning; otherwise the offset is a corner */
    bool anisotropy_jumps;      /* its anisotropic filter changes by leaps when a coordinate leaves a texel's centre */
    float tie_step;             /* see tt_tie_step; 0 for a trace that is saved, since any device may replay it */
} tt_turning_capabilities;

/* Each part of the rewrite can be switched off, so that a test can show that its scene depends on it. */
typedef enum {
    TT_PART_POSITION = 1 << 0,
    TT_PART_VIEWPORT = 1 << 1,
    TT_PART_NEGATIVE_HEIGHT = 1 << 2,
    TT_PART_RECTANGLES = 1 << 3,
    TT_PART_FRONT_FACE = 1 << 4,
    TT_PART_FRAGMENT = 1 << 5,
    TT_PART_FEEDBACK = 1 << 6,
    TT_PART_VARIANTS = 1 << 7,
    TT_PART_REPEATED_STATE = 1 << 8,
    TT_PART_RESTORED_STATE = 1 << 9,
    TT_PART_QUERIES = 1 << 10,
    TT_PART_TURNED_COPY = 1 << 11,
    TT_PART_SAMPLE_ORDER = 1 << 12,
} tt_rewrite_part;

/* A trace without the calls that mean nothing to planning, which are nearly all. All zeros is an empty one. */
typedef struct {
    tt_encoder calls;
    uint64_t read_count; /* of the trace's records */
    bool is_dropped;     /* as it is once it outgrows its limit */
} tt_abridged;

/* Gives the calls of `source` as they are, and fills `copy` from them. It takes `source` over, even on failure. */
tt_source *tt_abridge(tt_source *source, tt_abridged *copy, tt_error *error);
void tt_drop_abridged(tt_abridged *copy);

typedef struct {
    bool has_transform; /* otherwise each swapchain keeps its own */
    tt_transform transform;
    tt_strategy strategy;
    tt_turning_capabilities device;
    unsigned switched_off; /* of tt_rewrite_part */
    uint32_t last_frame;   /* to give, and to report on; 0 for all */
    /* May be NULL. Under the object key of each pipeline that turning adds, this gets the id of the program's pipeline
     * that it is a variant of, or TT_NO_ORIGINAL. An entry is there by the time that the source gives the creation. */
    tt_map *pipeline_originals;
    /* May be NULL. A caller that has read all of the source already, through tt_abridge, spares planning to read it. */
    const tt_abridged *abridged;
} tt_rotate_options;

#define TT_NO_ORIGINAL UINT64_MAX

/* How one kind of pass, transfer or present is turned. */
typedef struct {
    char what[96];
    tt_strategy strategy;
    const char *reason;
    uint32_t first_frame;
    uint64_t count; /* of times that it is recorded */
} tt_decision;

typedef struct {
    TT_ARRAY(tt_decision) decisions;
    tt_notes notes;
    uint64_t extra_passes; /* the draws and copies that turning adds to the whole replay */
    bool used[TT_STRATEGY_COUNT];
} tt_rotation_report;

/* Reads the source through to plan, which fills `report` or refuses by name, and returns the turned calls.
 * It takes `source` over, even on failure. */
tt_source *tt_rotate(tt_source *source, const tt_rotate_options *options, tt_rotation_report *report, tt_error *error);

/* The one name for how the frames were turned: what was used, or else what would have been. */
tt_strategy tt_strategy_used(const tt_rotate_options *options, const tt_rotation_report *report);

void tt_rotation_report_free(tt_rotation_report *report);
