/* The plots of pages. */
#include <math.h>

#include "tests/suites/harness.h"
#include "tools/results/plot.h"

static char *drawn(tt_plot plot, json_t *rows)
{
    FILE *out = fopen("plot.html", "w");
    plot.x = "x";
    plot.x_title = plot.y_title = "<title>";
    plot.series = &(tt_series){"<name>", rows, .y = "y"};
    plot.series_count = 1;
    tt_put_plot(out, &plot);
    fclose(out);
    json_decref(rows);
    return read_file("plot.html", NULL);
}

static json_t *twenty_minutes(void)
{
    json_t *rows = json_array();
    for (int i = 0; i <= 72000; i++)
        tt_json_add(rows, "{sf sf}", "x", i / 60.0, "y", i == 18001 ? 200 : i == 54001 ? 0 : 16.0 + i % 2);
    return rows;
}

TEST(a_scale_holds_its_values_between_a_few_round_ticks)
{
    uint64_t state = 1;
    for (int i = 0; i < 2000; i++) {
        double unit = pow(10, i % 14 - 6), low = unit * ((double)(next_random(&state) % 2000) - 1000);
        double high = low + unit * (double)(next_random(&state) % (i % 3 ? 3000 : 3));
        tt_scale scale = tt_fit_scale(low, high, (tt_tick_kind)(i % 3), true);
        ck_assert(scale.low <= low + 1e-9 * unit && scale.high >= high - 1e-9 * unit);
        ck_assert(!isnan(tt_tick(&scale, 1)) && isnan(tt_tick(&scale, 6)));
    }
    ck_assert_double_eq(tt_fit_scale(0, 17, TT_TICKS_NUMBERS, true).high, 20);
    ck_assert_double_eq(tt_fit_scale(3, 5, TT_TICKS_WHOLE, false).step, 1);
}

TEST(thinning_keeps_a_spike_and_a_dip_of_one_frame)
{
    json_t *marks = json_pack("[{si ss}]", "x", 600, "label", "<boss>");
    char *plot = drawn((tt_plot){.x_ticks = TT_TICKS_SECONDS, .marks = marks}, twenty_minutes());
    json_decref(marks);
    ck_assert_uint_lt(strlen(plot), 30000);
    ASSERT_HAS(plot, "L25.00 0.0");
    ASSERT_HAS(plot, "L75.00 100.0");
    ASSERT_HAS(plot, ">15:00<");
    ASSERT_HAS(plot, "<g class=mark><line x1=50.00%");
    ck_assert(!strstr(plot, "<boss>") && !strstr(plot, "<name>") && !strstr(plot, "<title>"));
}

TEST(a_clipped_spike_is_named)
{
    char *plot = drawn((tt_plot){.clips_spikes = true}, twenty_minutes());
    ASSERT_HAS(plot, "The highest is 200, off the scale");
    ASSERT_HAS(plot, "text-anchor=end>60<");
}

TEST(a_missing_value_leaves_a_gap)
{
    const char *rows = "[{\"x\":1,\"y\":4e6},{\"x\":2,\"y\":null},{\"x\":3,\"y\":2e6},{\"x\":4,\"y\":1e300}]";
    char *plot = drawn((tt_plot){0}, json_loads(rows, 0, NULL));
    ASSERT_HAS(plot, "d='M0.00 0.0h0M100.00 50.0h0'");
    ASSERT_HAS(plot, ">4M<");
    ck_assert_str_eq(drawn((tt_plot){0}, json_array()), "");
}
