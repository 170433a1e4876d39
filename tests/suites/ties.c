/* The step of one sub-pixel that keeps the upright rule for pixel centres on edges. */
#include "tests/suites/harness.h"

TEST(ties_fall_as_they_do_upright)
{
    record(lavapipe(), "ties", "--reference 1");
    for (size_t t = 1; t < 8; t++) {
        MUST_RUN("turntable replay trace.ttr --check --transform %s --screenshots all --screenshot-dir shots",
                 transform_names[t]);
        ck_assert_double_eq(percent_off("shots", transform_names[t], 1), 0);
    }
    /* A saved trace is for any device, and so has no step. */
    MUST_RUN("turntable rotate trace.ttr --transform 180 -o turned.ttr && "
             "turntable replay turned.ttr --screenshots all --screenshot-dir shots");
    ck_assert_double_gt(percent_off("shots", "180", 2), 2);
}

static double first_viewport_x(const char *scene)
{
    record(lavapipe(), scene, "");
    MUST_RUN("turntable capture -o turned.ttr -- turntable replay trace.ttr --transform 180");
    json_t *calls = calls_of("turned.ttr", "vkCmdSetViewport");
    return json_number_value(json_at(calls, "0.pViewports.0.x"));
}

TEST(lavapipe_gets_no_tie_step_with_anisotropic_filtering)
{
    ck_assert_double_eq(first_viewport_x("alpha_to_coverage"), 1.0 / 256);
    ck_assert_double_eq(first_viewport_x("filtered_textures"), 0);
}
