#include "tools/results/html.h"

#include "tools/json/template.h"
#include "tools/os/text.h"
#include "tools/results/pictures.h"

static const char style[] =
    ":root{color-scheme:light dark;--line:#8884;--soft:#777;--gpu:#2f7de1;--cpu:#d9822b;--bad:#d6336c}"
    "body{font:15px/1.45 system-ui,sans-serif;max-width:78rem;margin:2rem auto;padding:0 1rem;overflow-wrap:anywhere}"
    "h2{margin-top:2.5rem}h3{margin:2rem 0 .2rem;padding-top:1rem;border-top:1px solid var(--line)}"
    "table{border-collapse:collapse;font-variant-numeric:tabular-nums}"
    "th,td{text-align:left;vertical-align:top;padding:.35rem 1.2rem .35rem 0;border-bottom:1px solid var(--line)}"
    "a{color:inherit}small,figcaption{color:var(--soft)}.bad{color:var(--bad);font-weight:600}"
    ".row{display:flex;flex-wrap:wrap;gap:1rem 2rem;align-items:flex-start;margin:.8rem 0}"
    "figure{margin:0;max-width:26rem}img{max-width:100%;max-height:17rem;display:block}"
    ".bar{display:inline-block;height:.7rem;background:var(--gpu)}pre{white-space:pre-wrap}"
    "svg text{font-size:12px;fill:var(--soft)}polyline{fill:none;stroke-width:1.5}";

static void put_text(FILE *out, const char *text)
{
    for (size_t length; *text; text += TT_MAX(length, 1u)) {
        length = tt_utf8_length((const uint8_t *)text);
        /* XML has no way to write control characters, U+FFFE or U+FFFF. */
        if (!length || ((uint8_t)*text < ' ' && *text != '\n' && *text != '\t') || !strncmp(text, "\xEF\xBF\xBE", 3) ||
            !strncmp(text, "\xEF\xBF\xBF", 3))
            fputc('?', out);
        else if (strchr("&<>\"'", *text))
            fprintf(out, "&#%d;", *text);
        else
            fwrite(text, 1, length, out);
    }
}

void tt_markup_json(FILE *out, const json_t *root, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    tt_render(out, put_text, root, format, arguments);
    va_end(arguments);
}

void tt_begin_page(FILE *out, const char *title)
{
    tt_markup(out,
              "<!doctype html>\n<html lang=en><meta charset=utf-8><meta name=viewport content='width=device-width'>\n"
              "<meta http-equiv=Content-Security-Policy content=\"default-src 'none';img-src data:;style-src "
              "'unsafe-inline'\">\n<title>%s</title>\n",
              title);
    fprintf(out, "<style>%s</style>\n", style);
    tt_markup(out, "<h1>%s</h1>\n", title);
}

void tt_put_figure(FILE *out, const tt_picture *picture, const char *caption, tt_error *error)
{
    json_t *encoded = tt_picture_json(picture, 0, 0, error);
    tt_markup_json(out, encoded,
                   "<figure><img alt='%s' src='data:image/png;base64,{png}'><figcaption>%s</figcaption></figure>\n",
                   caption, caption);
    json_decref(encoded);
}
