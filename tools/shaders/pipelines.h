/* A trace's pipelines with the driver's statistics, as JSON. docs/shaders.md describes the fields. */
#pragma once

#include "tools/session/session.h"

/* Compiles the trace, turned by `turning`, and returns one of the result's `cases`, or NULL on failure.
 * The object `descriptions` gets the driver's description of each statistic, by name. */
json_t *tt_compile_case(tt_session *session, tt_rotate_options turning, tt_watch *watch, json_t *descriptions,
                        tt_error *error);
