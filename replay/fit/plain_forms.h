/* The state of tt_fit_down, and the files that it calls. A function that fails sets the stage's error. */
#pragma once

#include "format/stream/added_objects.h"
#include "format/stream/body_edit.h"
#include "replay/fit/older_gpus.h"

typedef struct tt_down_fitter tt_down_fitter;

/* Adds the call's stand-in to `body`, if it has one. False if the call stays as it is. */
typedef bool tt_call_stand_in(tt_down_fitter *fitter, tt_command_id command, void *arguments);

struct tt_down_fitter {
    tt_rewrite stage;
    const tt_gpu *gpu;
    tt_notes *notes;
    bool gpu_differs;                                  /* from a recorded one. Until then, records pass unread. */
    tt_call_stand_in *stand_ins[TT_COMMAND_COUNT + 1]; /* for the commands that may need one on this GPU */
    unsigned minor_version;                            /* the highest of the recorded GPUs */
    bool reads_bodies;                                 /* a recorded device had one of those commands */
    tt_body_edit edit;
    tt_encoder body; /* what stands in for the call at hand */
    bool changed;    /* the call at hand has to be encoded again */

    /* plain_forms.c */
    bool lacks_maintenance5; /* though the program enabled it */
    bool has_null_indices;   /* so far in this body */
    bool traces_rays;
    tt_map layer_counts; /* by image id, where it is more than 1 */
    tt_added_objects modules;

    /* dynamic_state.c: a bit for each row of its table */
    uint32_t missing_states, effective_states;
};

/* plain_forms.c */

void tt_choose_plain_forms(tt_down_fitter *fitter, tt_vkCreateDevice *call);

/* For a call that creates or destroys. It may emit shader modules, which tt_end_plain_structs destroys again. */
void tt_use_plain_structs(tt_down_fitter *fitter, tt_command_id command, void *arguments);
void tt_end_plain_structs(tt_down_fitter *fitter);

/* dynamic_state.c */

void tt_choose_missing_states(tt_down_fitter *fitter);
void tt_drop_missing_states(tt_down_fitter *fitter, VkGraphicsPipelineCreateInfo *info);

/* For shader objects, with which all state is dynamic, and which bring all of its commands. */
void tt_keep_all_states(tt_down_fitter *fitter);
