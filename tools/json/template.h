/* Printing the values of a result. A template is a printf format, in which {path} also stands for the text at that path
 * of `root`, and {path:.2f} for the number there. Its own conversions are %s, %% and those of doubles. */
#pragma once

#include "tools/json/json.h"

/* `put_text` gets every text that is not the template's own. */
void tt_render(FILE *out, void (*put_text)(FILE *out, const char *text), const json_t *root, const char *format,
               va_list arguments);

/* For a terminal: texts lose their control characters. */
void tt_print_json(FILE *out, const json_t *root, const char *format, ...);
