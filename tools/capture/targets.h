/* Encodes the devices of `capture --for` as the records that the layer reads. */
#pragma once

#include "format/codec/encode.h"
#include "tools/json/json.h"

/* Appends a ttDescribeTarget record for each entry in the `devices` of a result. `source` is for messages. */
bool tt_encode_targets(tt_encoder *targets, const json_t *devices, const char *source, tt_error *error);

/* Appends the ttDescribeReader record that says what this build can read. It goes after the devices. */
bool tt_encode_reader(tt_encoder *targets, tt_error *error);
