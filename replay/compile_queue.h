/* Pipelines that other threads compile while the replay goes on. A pipeline has no handle until its job is retired, so
 * the first call that needs one waits for it. Jobs are retired in order, and only by the replaying thread. */
#pragma once

#include "replay/replayer.h"

/* One vkCreateGraphicsPipelines or vkCreateComputePipelines. */
typedef struct {
    tt_device *device;
    tt_command_id command;
    tt_buffer record;
    tt_decoder decoder;
    void *call; /* with live handles, decoded from that copy of the record */
} tt_compile_request;

/* Whether there are threads to take jobs. It starts them. */
bool tt_compiles_ahead(tt_replayer *replayer);

/* Takes the request's memory over, whatever the result. */
bool tt_queue_compile(tt_replayer *replayer, tt_compile_request *request);
void tt_compile_request_free(tt_compile_request *request);

/* Waits for the job of that pipeline, if there is one. Returns whether there was, and it succeeded. */
bool tt_await_pipeline(tt_replayer *replayer, uint64_t key);
bool tt_await_all_pipelines(tt_replayer *replayer);

/* A job may still read an object that the program destroys. Then this returns true, and destroys it after that job. */
bool tt_destroy_after_compiles(tt_replayer *replayer, tt_device *device, uint64_t key);

/* Returns true if the pipeline is still being compiled. It then gets the name when it is done. */
bool tt_name_after_compile(tt_replayer *replayer, uint64_t key, const char *name);

/* Adds to `compile_ms`, unless the time of a job covers it. */
void tt_count_compile_time(tt_replayer *replayer, uint64_t start_ns);

/* No job may be left. */
void tt_compile_queue_free(tt_replayer *replayer);
