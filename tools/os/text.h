/* Text in memory: read from files as people and their editors save them, or built up. */
#pragma once

#include "format/util/buffer.h"

/* Appends the file's bytes as they are. */
bool tt_read_file(const char *path, tt_buffer *raw, tt_error *error);

/* Reads the whole file as UTF-8 with a NUL after it. It may be UTF-8 or UTF-16, with a byte-order mark or without. */
bool tt_read_text(const char *path, tt_buffer *text, tt_error *error);

/* The length of the valid UTF-8 character at `text`, or 0. */
size_t tt_utf8_length(const uint8_t *text);

/* Appends formatted text to a buffer, which may start as all zeros. `data` then ends with a NUL. */
void tt_append_text(tt_buffer *text, const char *format, ...) TT_PRINTF(2);

/* Appends a space and the word, quoted so that a shell takes it as it is. */
void tt_append_word(tt_buffer *script, const char *word);

/* Appends each option, a name and a value, as two such words. One whose value is NULL is left out. */
void tt_append_options(tt_buffer *script, const char *const options[][2], size_t count);

static inline const char *tt_text_of(const tt_buffer *text)
{
    return text->size ? (const char *)text->data : "";
}

/* The last line that is not empty, without its line break. This modifies the buffer. */
const char *tt_last_line(tt_buffer *text);
