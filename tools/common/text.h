/* Text files as people and their editors save them. */
#pragma once

#include "format/buffer.h"
#include "format/error.h"

/* Appends its bytes as they are. */
bool tt_read_file(const char *path, tt_buffer *raw, tt_error *error);

/* Reads the whole file as UTF-8 with a NUL after it. It may be UTF-8 or UTF-16, with a byte-order mark or without. */
bool tt_read_text(const char *path, tt_buffer *text, tt_error *error);

/* The length of the valid UTF-8 character at `text`, or 0. */
size_t tt_utf8_length(const uint8_t *text);
