#include "tools/results/html.h"

#include "tools/json/template.h"
#include "tools/os/text.h"
#include "tools/results/pictures.h"

static const char page_style[] =
    ":root{color-scheme:light dark;--paper:#fff;--ink:#1b1d21;--soft:#62666d;--line:#8883;--bad:#c81e4b;--good:#0a7d45;"
    "--c0:#2563c9;--c1:#d9730d;--c2:#0f9560;--c3:#c2378f;--c4:#7a52d1;--c5:#0e97ad;--c6:#8f7a00;--c7:#777}"
    "@media(prefers-color-scheme:dark){:root{--paper:#15171a;--ink:#e4e6e9;--soft:#9ba1a9;--bad:#ff7391;--good:#4fd18b;"
    "--c0:#6ea5ff;--c1:#ffa44d;--c2:#45cf97;--c3:#f27cc6;--c4:#b197fc;--c5:#4cd0e3;--c6:#d9c84a;--c7:#aaa}}"
    "body{font:15px/1.45 system-ui,sans-serif;max-width:70rem;margin:1rem auto 3rem;padding:0 .8rem;"
    "overflow-wrap:anywhere;background:var(--paper);color:var(--ink);font-variant-numeric:tabular-nums}"
    "h1{font-size:1.35rem;margin:0}h2{font-size:1.15rem;margin:2rem 0 .3rem}h3{font-size:1rem;margin:1.2rem 0 .2rem}"
    "p{margin:.3rem "
    "0}p>small{display:block;line-height:1.3}a{color:inherit}small,figcaption{color:var(--soft);font-weight:400}"
    ".bad{color:var(--bad);font-weight:600}.good{color:var(--good);font-weight:600}"
    "table{border-collapse:collapse;display:block;max-width:100%;overflow-x:auto;overflow-wrap:normal}"
    "th,td{text-align:left;vertical-align:top;padding:.25rem 1rem .25rem 0;border-bottom:1px solid var(--line)}"
    "summary{cursor:pointer}pre{white-space:pre-wrap;font-size:13px;background:#8882;padding:.5rem;margin:.4rem 0}"
    ".row{display:flex;flex-wrap:wrap;gap:1rem;align-items:flex-start;margin:.8rem 0}"
    "figure{margin:0;max-width:22rem;font-size:13px}img{max-width:100%;max-height:17rem;display:block}";

static const char plot_style[] =
    ".c0{--c:var(--c0)}.c1{--c:var(--c1)}.c2{--c:var(--c2)}.c3{--c:var(--c3)}"
    ".c4{--c:var(--c4)}.c5{--c:var(--c5)}.c6{--c:var(--c6)}.c7{--c:var(--c7)}"
    "svg{overflow:visible}svg text{font-size:12px;fill:var(--soft)}.grid{stroke:var(--line)}"
    ".plot{max-width:none;margin:.8rem 0;flex:1 1 22rem}.plot b{color:var(--ink)}"
    ".plot figcaption{display:flex;flex-wrap:wrap;gap:0 .8rem}"
    ".plot>svg{display:block;width:calc(100% - 4.2rem);height:10rem;margin:.6rem 1.4rem 1.3rem 2.8rem}"
    ".plot>div{text-align:center;color:var(--soft)}"
    ".key:before{content:'';display:inline-block;width:.9rem;height:3px;margin:0 .3rem .25rem 0;background:var(--c)}"
    ".series{stroke:var(--c);fill:var(--c)}.series line{opacity:.5}"
    ".series path{fill:none;stroke-width:1.4;stroke-linejoin:round;stroke-linecap:round;"
    "vector-effect:non-scaling-stroke}"
    ".mark line{stroke:var(--ink);stroke-dasharray:3 3}"
    ".mark text{fill:var(--ink);stroke:var(--paper);stroke-width:3;paint-order:stroke}";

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
    fprintf(out, "<style>%s%s</style>\n", page_style, plot_style);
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
