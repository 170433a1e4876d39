/* Compiles the pipelines of a stream without running it, and reads the driver's statistics for them
 * (VK_KHR_pipeline_executable_properties). One thread uses a compiler. */
#pragma once

#include "replay/replay.h"

typedef struct tt_compiler tt_compiler;

/* Fails with TT_UNSUPPORTED if the GPU lacks the extension. The GPU and the breadcrumb must outlive the compiler. */
tt_compiler *tt_compiler_new(const tt_gpu *gpu, tt_breadcrumb *breadcrumb, tt_error *error);
void tt_compiler_free(tt_compiler *compiler);

/* Takes each record of a fitted source in turn. It makes the call if that creates or destroys a pipeline, or an object
 * that pipelines are made from, and ignores it otherwise. `frame` is for error messages. */
bool tt_compile_record(tt_compiler *compiler, const tt_record *record, uint32_t frame, tt_error *error);

/* What the calls so far have had to say, and whether their shaders translate device addresses. */
const tt_replay_result *tt_compiler_result(const tt_compiler *compiler);

/* What the driver compiled one or more of a pipeline's stages into. */
typedef struct {
    const VkPipelineExecutablePropertiesKHR *properties;
    const VkPipelineExecutableStatisticKHR *statistics;
    uint32_t statistic_count;
} tt_executable;

/* The executables of a pipeline that exists, valid until the next call on the compiler. NULL on failure. */
const tt_executable *tt_query_executables(tt_compiler *compiler, tt_id device, tt_id pipeline, uint32_t *count,
                                          tt_error *error);
