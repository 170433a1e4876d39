#include "tools/measure/presents.h"

#include <math.h>
#include <stdlib.h>

#include "format/util/clock.h"
#include "tools/json/template.h"
#include "tools/measure/sensors.h"

/* A fuel gauge is slow to read, and seldom has a new value sooner. */
#define POWER_INTERVAL_NS 250000000u

void tt_meter_frame(tt_present_meter *meter, const tt_display *display, uint32_t frame)
{
    clockid_t clock;
    struct timespec used;
    if (display->compositor && clock_getcpuclockid(display->compositor, &clock) == 0 &&
        clock_gettime(clock, &used) == 0) {
        meter->run.last_frame = frame;
        meter->run.last_cpu_ns = (uint64_t)used.tv_sec * 1000000000u + (uint64_t)used.tv_nsec;
        meter->run.first_cpu_ns = meter->run.first_frame ? meter->run.first_cpu_ns : meter->run.last_cpu_ns;
        meter->run.first_frame = meter->run.first_frame ? meter->run.first_frame : frame;
    }
    uint64_t now = tt_now_ns();
    if (meter->run.last_power_ns && now - meter->run.last_power_ns < POWER_INTERVAL_NS)
        return;
    double watts = tt_read_power();
    meter->run.last_power_ns = now;
    meter->is_charging |= watts == TT_POWER_IS_EXTERNAL;
    meter->run.watt_sum += fmax(watts, 0);
    meter->run.watt_count += watts > 0;
}

void tt_forget_shown_times(tt_display *display)
{
    if (display->system->catch_up)
        display->system->catch_up(display);
    display->surface.shown.count = 0;
}

/* With vsync every frame is shown, even one whose time got lost. */
static bool count_refreshes(tt_present_meter *meter, const tt_surface *surface, uint32_t first, size_t count, double ms)
{
    const tt_shown_frame *from = surface->shown.items, *end = from ? from + surface->shown.count : NULL;
    while (from < end && from->frame + 1 < first)
        from++;
    bool is_told = end - from >= 2;
    double shown = (double)count;
    if (is_told) {
        bool shows_all = surface->mode == VK_PRESENT_MODE_FIFO_KHR || surface->mode == VK_PRESENT_MODE_FIFO_RELAXED_KHR;
        shown = shows_all ? (double)(end[-1].frame - from->frame) : (double)(end - from - 1);
        ms = tt_ms(end[-1].ns - from->ns);
    }
    if (!surface->refresh_ns || !count)
        return true;
    double refreshes = round(ms / tt_ms(surface->refresh_ns));
    meter->timing = !is_told ? "estimate" : surface->tells_shown_times ? "compositor" : "driver";
    return TT_APPEND(&meter->refreshes, refreshes) && TT_APPEND(&meter->missed, fmax(refreshes - shown, 0));
}

bool tt_meter_run(tt_present_meter *meter, tt_display *display, uint32_t first, size_t count, double ms)
{
    if (display->system->catch_up)
        display->system->catch_up(display);
    uint32_t frames = meter->run.last_frame - meter->run.first_frame;
    bool enough =
        count_refreshes(meter, &display->surface, first, count, ms) &&
        (meter->run.watt_count == 0 || TT_APPEND(&meter->watts, meter->run.watt_sum / meter->run.watt_count)) &&
        (!frames || TT_APPEND(&meter->compositor_ms, tt_ms(meter->run.last_cpu_ns - meter->run.first_cpu_ns) / frames));
    memset(&meter->run, 0, sizeof meter->run);
    display->surface.shown.count = 0;
    return enough;
}

static double mean_of(const tt_samples *runs)
{
    return runs->count ? tt_mean(runs->items, runs->count) : NAN;
}

void tt_add_present_json(json_t *result, const tt_presenting *presenting, const tt_presentation *presented,
                         const tt_present_meter *meter, tt_notes *notes)
{
    json_object_set_new(result, "paced", json_boolean(presenting->options.paces));
    if (!presenting->display)
        return;
    const tt_surface *surface = &presenting->display->surface;
    json_t *present =
        json_pack("{ss ss sb ss sb sb sI}", "window_system", presenting->system->name, "surface_transform",
                  tt_transform_name(tt_transform_from_vulkan(surface->transform)), "compositor_turns",
                  presented->compositor_turns, "present_mode",
                  tt_present_mode_names[presented->image_count ? presented->mode : surface->mode], "copied",
                  presented->copied, "scaled", presented->scaled, "image_count", (json_int_t)presented->image_count);
    tt_json_add(present, "{so ss? so so so so}", "refresh_hz", tt_json_ms(1e9 / (double)surface->refresh_ns), "timing",
                meter->timing, "missed_refreshes", tt_json_ms(mean_of(&meter->missed)), "missed_percent",
                tt_json_ms(100 * mean_of(&meter->missed) / mean_of(&meter->refreshes)), "power_w",
                tt_mean_of_runs_json(&meter->watts), "compositor_cpu_ms", tt_mean_of_runs_json(&meter->compositor_ms));
    json_object_set_new(result, "present", present);
    if (meter->is_charging)
        tt_add_note(notes, "power is measured only while the device runs on its battery: unplug it, and on a phone "
                           "use adb over Wi-Fi");
}

static void print_figure(FILE *out, const json_t *result, const char *key, int width, int places)
{
    if (json_is_number(tt_json_at(result, key)))
        fprintf(out, " %*.*f", width, places, tt_json_number_at(result, key));
    else
        fprintf(out, " %*s", width, "-");
}

void tt_print_presents(FILE *out, const json_t *results)
{
    const json_t *first = tt_json_at(results, "0.present");
    if (!first)
        return;
    tt_print_json(out, first, "\nOn {window_system} by {present_mode}; the surface asks for {surface_transform}");
    if (json_is_number(tt_json_at(first, "refresh_hz")))
        tt_print_json(out, first, ", and refreshes at {refresh_hz:.1f} Hz");
    fprintf(out, ".\n%-10s %-8s %-11s %18s %8s %18s\n", "Transform", "Strategy", "Compositor", "Missed refreshes %",
            "Power W", "Compositor CPU ms");
    TT_FOR_EACH_JSON (each, results) {
        fprintf(out, "%-10s %-8s %-11s", tt_json_text_at(each, "transform"), tt_json_text_at(each, "strategy"),
                json_is_true(tt_json_at(each, "present.compositor_turns")) ? "turns it" : "need not");
        print_figure(out, each, "present.missed_percent", 18, 1);
        print_figure(out, each, "present.power_w.mean", 8, 2);
        print_figure(out, each, "present.compositor_cpu_ms.mean", 18, 3);
        fputc('\n', out);
    }
}

void tt_present_meter_free(tt_present_meter *meter)
{
    free(meter->missed.items);
    free(meter->refreshes.items);
    free(meter->watts.items);
    free(meter->compositor_ms.items);
}
