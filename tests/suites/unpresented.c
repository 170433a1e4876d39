/* The pictures of a program that never presents. */
#include "tests/suites/editing.h"

TEST(a_frame_shows_the_last_image_that_it_drew)
{
    record(lavapipe(), "last_pictures", "");
    run_unrecorded(text_of("%s PRESENTS=1", lavapipe()), "last_pictures");
    outcome replayed =
        MUST_RUN("%s turntable replay trace.ttr --validate --screenshots all --screenshot-dir shots", validation());
    ASSERT_HAS(replayed.err, "draws no colour image");
    ASSERT_EXACT("shots", NULL);
    ASSERT_HAS(EXPECT(2, "turntable replay trace.ttr --screenshots 5").err, "there is no frame 5");
    MUST_RUN("turntable trim trace.ttr --frames 2-3 -o part.ttr && turntable replay part.ttr --screenshots all "
             "--screenshot-dir shots");
    ck_assert_double_eq(percent_off_in_range("shots", 2, 3, NULL, 0), 0);
}

static bool spoil_reference(tt_command_id command, void *arguments)
{
    const tt_ttReferencePicture *picture = arguments;
    if (command == TT_ttReferencePicture)
        memset((void *)picture->pTexels, 0xFF, picture->texelsSize / 2);
    return true;
}

TEST(its_reference_pictures_are_checked)
{
    record(lavapipe(), "last_pictures", "--reference 2-4");
    ASSERT_HAS(MUST_RUN("turntable replay trace.ttr --check").out, "2 of 2 reference pictures match");
    ASSERT_HAS(MUST_RUN("turntable replay trace.ttr --check --stop-after 2").out, "1 of 1 reference pictures match");
    edit_trace(spoil_reference);
    ASSERT_HAS(EXPECT(1, "turntable replay trace.ttr --check").out, "0 of 2 reference pictures match");
}

TEST(a_program_that_presents_gets_only_the_pictures_of_its_presents)
{
    record(text_of("%s PRESENTS=1", lavapipe()), "last_pictures", "--reference all");
    ck_assert_uint_eq(json_array_size(calls_of("trace.ttr", "ttReferencePicture")), 3);
}
