/* The devices that a recording is for, as the layer takes them. */
#pragma once

#include "format/encode.h"
#include "tools/common/json.h"

/* Appends a ttDescribeTarget record for each device in a result of `devices`. `path` is for messages. */
bool tt_encode_targets(tt_encoder *targets, const json_t *result, const char *path, tt_error *error);
