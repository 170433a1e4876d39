/* What presenting costs beyond the frame's own times: refreshes with no new frame, power, and the compositor's CPU. */
#pragma once

#include "tools/display/presenting.h"
#include "tools/measure/statistics.h"

/* All zeros is empty. Each list has a value for every run in which that could be measured. */
typedef struct {
    tt_samples missed, refreshes, watts, compositor_ms;
    const char *timing; /* where the first two come from, or NULL */
    bool is_charging;

    struct {
        double watt_sum, watt_count;
        uint64_t last_power_ns;
        uint32_t first_frame, last_frame; /* at which the compositor's CPU time was read */
        uint64_t first_cpu_ns, last_cpu_ns;
    } run;
} tt_present_meter;

/* For each frame that counts, as it is submitted. */
void tt_meter_frame(tt_present_meter *meter, const tt_display *display, uint32_t frame);

/* After a run whose `count` frames from `first` on took `ms` together. False if memory ran out. */
bool tt_meter_run(tt_present_meter *meter, tt_display *display, uint32_t first, size_t count, double ms);

/* Forgets the shown times of a loop that does not count. */
void tt_forget_shown_times(tt_display *display);

/* Adds `paced`, and with a display `present`. */
void tt_add_present_json(json_t *result, const tt_presenting *presenting, const tt_presentation *presented,
                         const tt_present_meter *meter, tt_notes *notes);

/* A line for each of those results that has `present`, under a heading. */
void tt_print_presents(FILE *out, const json_t *results);

void tt_present_meter_free(tt_present_meter *meter);
