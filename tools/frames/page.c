#include "tools/frames/page.h"

#include "tools/cli/frame_choice.h"
#include "tools/os/text.h"
#include "tools/results/html.h"
#include "tools/results/plot.h"

#define MEAN_COUNT 150u
#define FEWEST_FRAMES_IN_A_MEAN 5

static const char style[] =
    "<style>.strip{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(10rem,30%),1fr));gap:.6rem .4rem}"
    ".strip img{width:100%;max-height:12rem;object-fit:contain;object-position:left}"
    ".strip figcaption{white-space:pre-line;line-height:1.25}.strip figcaption:first-line{color:var(--ink);"
    "font-weight:600}pre{white-space:pre;overflow-x:auto}.marked img{outline:3px solid var(--c1)}</style>\n";

typedef struct {
    FILE *out;
    const json_t *result, *rows;
    uint32_t first, last;
    bool has_times;
} frames_page;

static tt_time_text time_of(const frames_page *self, uint32_t frame)
{
    return tt_format_time(tt_json_number_at(json_array_get(self->rows, frame - self->first), "recorded_s"), 2);
}

/* The example is the range between the first two marks, or else a stretch in the middle. */
static void put_summary(const frames_page *self)
{
    const json_t *marks = tt_json_at(self->result, "marks");
    uint32_t third = (self->last - self->first) / 3, from = self->first + third, to = self->last - third;
    tt_markup_json(self->out, self->result, "<p>Frames {range.first:.0f} to {range.last:.0f}");
    if (self->has_times)
        tt_markup(self->out, ", presented from %s to %s.", time_of(self, self->first).text,
                  time_of(self, self->last).text);
    else
        tt_markup(self->out, ". The trace does not say when they were presented.");
    if (json_array_size(marks) > 1) {
        from = (uint32_t)tt_json_number_at(marks, "0.frame");
        to = (uint32_t)tt_json_number_at(marks, "1.frame");
    }
    tt_buffer words = {0};
    tt_append_word(&words, tt_json_text_at(self->result, "trace.path"));
    if (self->has_times && strcmp(time_of(self, from).text, time_of(self, to).text) != 0)
        tt_append_text(&words, " --frames %s-%s", time_of(self, from).text, time_of(self, to).text);
    else
        tt_append_text(&words, " --frames %u-%u", from, to);
    tt_markup(self->out,
              " Read a range off the pictures or the plots, and cut it out or look closer, as in:</p>\n"
              "<pre>turntable trim%s -o range.ttr\nturntable frames%s -o range.html</pre>\n",
              tt_text_of(&words), tt_text_of(&words));
    tt_buffer_free(&words);
}

/* Thousands of frames draw a band from their lowest to their highest value, which hides what is usual. */
static bool has_means(const json_t *rows)
{
    return json_array_size(rows) / MEAN_COUNT >= FEWEST_FRAMES_IN_A_MEAN;
}

static json_t *means_of(const json_t *rows, const char *x, const char *y)
{
    json_t *means = json_array();
    size_t count = json_array_size(rows), size = count / MEAN_COUNT;
    for (size_t start = 1; has_means(rows) && start + size <= count; start += size) {
        double sum = 0;
        for (size_t i = start; i < start + size; i++)
            sum += tt_json_number_at(json_array_get(rows, i), y);
        tt_json_add(means, "{sO sf}", x, tt_json_at(json_array_get(rows, start + size / 2), x), y, sum / (double)size);
    }
    return means;
}

/* All plots have the same x axis. The first frame holds the loading, which must not flatten the rest. */
static void put_plot(const frames_page *self, const json_t *marks, const char *key, const char *title, bool is_count)
{
    const char *x = self->has_times ? "recorded_s" : "frame";
    json_t *means = means_of(self->rows, x, key);
    const tt_series series[] = {{.name = has_means(self->rows) ? "each frame" : NULL, .rows = self->rows, .y = key},
                                {.name = "mean", .rows = means, .y = key}};
    tt_put_plot(self->out,
                &(tt_plot){.x = x,
                           .x_title = self->has_times ? "Recorded time" : "Frame",
                           .y_title = title,
                           .x_ticks = self->has_times ? TT_TICKS_SECONDS : TT_TICKS_WHOLE,
                           .y_ticks = is_count ? TT_TICKS_WHOLE : TT_TICKS_NUMBERS,
                           .x_low = tt_json_number_at(json_array_get(self->rows, 0), x),
                           .x_high = tt_json_number_at(json_array_get(self->rows, self->last - self->first), x),
                           .clips_spikes = strcmp(key, "new_pipelines") != 0,
                           .series = series,
                           .series_count = has_means(self->rows) ? 2 : 1,
                           .marks = marks});
    json_decref(means);
}

static void put_thumbnail(const frames_page *self, const tt_thumbnail *thumbnail, tt_error *error)
{
    tt_path marks = {""};
    TT_FOR_EACH_JSON (mark, tt_json_at(self->result, "marks"))
        if (tt_json_number_at(mark, "frame") == thumbnail->frame)
            marks = tt_format_path("%.100s, mark %.0f", marks.text, tt_json_number_at(mark, "number"));
    tt_path caption = self->has_times ? tt_format_path("%s%s\nframe %u", time_of(self, thumbnail->frame).text,
                                                       marks.text, thumbnail->frame)
                                      : tt_format_path("frame %u%s", thumbnail->frame, marks.text);
    fputs(marks.text[0] ? "<div class=marked>" : "<div>", self->out);
    tt_put_figure(self->out, &(tt_picture){thumbnail->extent, tt_mutable(thumbnail->pixels)}, caption.text, error);
    fputs("</div>", self->out);
}

static void put_body(const frames_page *self, const tt_thumbnails *thumbnails, bool lacks_pictures, tt_error *error)
{
    json_t *marks = json_deep_copy(tt_json_at(self->result, "marks"));
    TT_FOR_EACH_JSON (mark, marks)
        json_object_set_new(mark, "label", json_sprintf("%.0f", tt_json_number_at(mark, "number")));
    put_summary(self);
    if (self->has_times)
        put_plot(self, marks, "recorded_ms", "Recorded frame time, ms", false);
    put_plot(self, marks, "draws", "Draws", true);
    if (lacks_pictures)
        tt_markup(self->out,
                  "<p class=bad>Pictures are missing, since their replay failed. The command said why.</p>\n");
    fputs("<div class=strip>\n", self->out);
    TT_FOR_EACH (thumbnail, thumbnails)
        if (thumbnail->extent.width && !error->status)
            put_thumbnail(self, thumbnail, error);
    fputs("</div>\n", self->out);
    put_plot(self, marks, "passes", "Render passes", true);
    put_plot(self, marks, "uploaded_bytes", "Uploaded bytes", false);
    put_plot(self, marks, "new_pipelines", "New pipelines", true);
    json_decref(marks);
}

bool tt_write_frames_page(const char *path, const json_t *result, const tt_thumbnails *thumbnails, bool lacks_pictures,
                          tt_error *error)
{
    tt_output output;
    if (!tt_output_open(&output, path, error))
        return false;
    frames_page self = {output.file,
                        result,
                        tt_json_at(result, "frames"),
                        (uint32_t)tt_json_number_at(result, "range.first"),
                        (uint32_t)tt_json_number_at(result, "range.last"),
                        false};
    self.has_times = json_is_number(tt_json_at(json_array_get(self.rows, self.last - self.first), "recorded_s"));
    tt_begin_page(self.out, tt_format_path("The frames of %s", tt_json_text_at(result, "trace.path")).text);
    fputs(style, self.out);
    if (has_means(self.rows))
        fputs("<style>.series.c0{opacity:.4}</style>\n", self.out);
    put_body(&self, thumbnails, lacks_pictures, error);
    return tt_output_close(&output, error);
}
