/* Pages that need no server, and run no script. */
#pragma once

#include "tools/json/json.h"
#include "tools/pictures/picture.h"

/* Prints a template of json/template.h. Each text is made safe for the content and the quoted attributes of HTML and
 * XML. */
void tt_markup_json(FILE *out, const json_t *root, const char *format, ...);
#define tt_markup(out, ...) tt_markup_json(out, NULL, __VA_ARGS__)

/* Writes the head and the title. The style suits a phone's width and dark mode. Its classes are `row`, whose children
 * wrap, `good` and `bad` for text, and c0, c1 and so on, which set the colour --c. A page may add a <style>. */
#define TT_COLOURS 8
void tt_begin_page(FILE *out, const char *title);

/* The picture goes into the page at its full size, as a PNG. */
void tt_put_figure(FILE *out, const tt_picture *picture, const char *caption, tt_error *error);
