#include "tools/os/text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define LARGEST_TEXT ((size_t)256 << 20)

size_t tt_utf8_length(const uint8_t *text)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    size_t length = *text < 0x80 ? 1 : *text < 0xC0 ? 0 : *text < 0xE0 ? 2 : *text < 0xF0 ? 3 : *text < 0xF8 ? 4 : 0;
    uint32_t code = length > 1 ? *text & (0x7Fu >> length) : *text;
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3F);
    }
    return code >= least[length] && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF) ? length : 0;
}

static void append_utf8(tt_buffer *text, uint32_t code)
{
    size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    uint8_t bytes[4];
    for (size_t i = length; i-- > 1; code >>= 6)
        bytes[i] = 0x80 | (code & 0x3F);
    bytes[0] = (uint8_t)(length == 1 ? code : code | 0xFF00u >> length);
    tt_buffer_append(text, bytes, length);
}

/* Android's C library had no iconv before version 9. */
static void convert_utf16(const tt_buffer *raw, bool big_endian, tt_buffer *text)
{
    uint32_t high = 0;
    for (size_t i = 0; i + 1 < raw->size; i += 2) {
        uint32_t unit = (uint32_t)raw->data[i + !big_endian] << 8 | raw->data[i + big_endian];
        if ((unit & 0xFC00) != 0xD800)
            append_utf8(text,
                        high && (unit & 0xFC00) == 0xDC00 ? 0x10000 + ((high & 0x3FF) << 10 | (unit & 0x3FF)) : unit);
        high = (unit & 0xFC00) == 0xD800 ? unit : 0;
    }
}

bool tt_read_file(const char *path, tt_buffer *raw, tt_error *error)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return tt_fail(error, TT_BAD_FILE, "cannot open %s: %s", path, strerror(errno));
    for (size_t count = 1; count && raw->size <= LARGEST_TEXT && tt_buffer_reserve(raw, 65536); raw->size += count)
        count = fread(raw->data + raw->size, 1, 65536, file);
    if (ferror(file))
        tt_fail(error, TT_BAD_FILE, "cannot read %s: %s", path, strerror(errno));
    else if (raw->size > LARGEST_TEXT)
        tt_fail(error, TT_BAD_FILE, "%s is past the limit of %zu MiB", path, LARGEST_TEXT >> 20);
    fclose(file);
    return !error->status;
}

bool tt_read_text(const char *path, tt_buffer *text, tt_error *error)
{
    tt_buffer raw = {0};
    if (tt_read_file(path, &raw, error)) {
        /* Without a byte-order mark, a zero among the first two bytes means UTF-16, since these files start with
         * ASCII. */
        bool little = raw.size >= 2 && ((raw.data[0] == 0xFF && raw.data[1] == 0xFE) || (raw.data[0] && !raw.data[1]));
        bool big = raw.size >= 2 && ((raw.data[0] == 0xFE && raw.data[1] == 0xFF) || (!raw.data[0] && raw.data[1]));
        if (little || big)
            convert_utf16(&raw, big, text);
        else
            tt_buffer_append(text, raw.data, raw.size);
        if (text->size >= 3 && !memcmp(text->data, "\xEF\xBB\xBF", 3))
            memmove(text->data, text->data + 3, text->size -= 3);
        if (!tt_buffer_append(text, "", 1) || text->failed || raw.failed)
            tt_out_of_memory(error);
        else if (strlen((char *)text->data) != --text->size)
            tt_fail(error, TT_BAD_FILE, "%s is not a text file", path);
    }
    tt_buffer_free(&raw);
    return !error->status;
}

void tt_append_text(tt_buffer *text, const char *format, ...)
{
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    int length = vsnprintf(NULL, 0, format, arguments);
    char *at = length < 0 ? NULL : (char *)tt_buffer_reserve(text, (size_t)length + 1);
    if (at)
        text->size += (size_t)vsnprintf(at, (size_t)length + 1, format, again);
    va_end(again);
    va_end(arguments);
}

void tt_append_word(tt_buffer *script, const char *word)
{
    tt_append_text(script, " '");
    for (size_t length; *word; word += length) {
        length = strcspn(word, "'");
        tt_append_text(script, "%.*s%s", (int)length, word, word[length] ? "'\\''" : "");
        length += word[length] != '\0';
    }
    tt_append_text(script, "'");
}

const char *tt_last_line(tt_buffer *text)
{
    while (text->size && strchr("\r\n ", text->data[text->size - 1]))
        text->data[--text->size] = '\0';
    const char *newline = strrchr(tt_text_of(text), '\n');
    return newline ? newline + 1 : tt_text_of(text);
}

void tt_append_options(tt_buffer *script, const char *const options[][2], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (options[i][1]) {
            tt_append_word(script, options[i][0]);
            tt_append_word(script, options[i][1]);
        }
    }
}
