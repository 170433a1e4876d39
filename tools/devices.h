#pragma once

#include "format/encode.h"

/* Reads what `devices --json` wrote, and appends a ttDescribeTarget record for each device, as the layer takes them. */
bool tt_encode_targets(tt_encoder *targets, const char *path, tt_error *error);
