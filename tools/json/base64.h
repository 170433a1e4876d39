/* RFC 4648. */
#pragma once

#include "format/util/buffer.h"

/* Appends text with no NUL. */
void tt_encode_base64(tt_buffer *text, const uint8_t *data, size_t size);

/* False on anything but base64 and white space. */
bool tt_decode_base64(tt_buffer *data, const char *text);
