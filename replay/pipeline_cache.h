/* The replayer's own VkPipelineCache for each device. It stands for all of the program's, which may not be shared
 * between threads, and whose data is the recorded driver's. */
#pragma once

#include "replay/replayer.h"

/* Replaces the cache that a call names. */
bool tt_use_own_cache(tt_replayer *replayer, tt_device *device, VkPipelineCache *cache);

/* Brings the options' `kept_pipelines` and the result's `cache_state` up to date. No compile may be running. */
void tt_keep_pipelines(tt_replayer *replayer, tt_device *device);
