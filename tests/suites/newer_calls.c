/* Traces of a newer GPU on an older one, where a plain equal exists and where none does. */
#include <vulkan/vulkan_core.h>

#include "tests/suites/harness.h"

#define REPLAY "turntable replay trace.ttr --validate --screenshots all --screenshot-dir shots"

#ifdef VK_KHR_dynamic_rendering_local_read

static const struct {
    const char *name;
} second_forms[] = {{"second_forms"}, {"second_form_of_push"}};

TEST_EACH(become_plain_ones, second_forms)
{
    record(new_lavapipe(), second_forms[_i].name, "");
    ASSERT_LACKS(MUST_RUN("%s " REPLAY " --transform 90", new_lavapipe()).err, "stand in");
    ASSERT_TURNED("shots", "90");
    ASSERT_HAS(MUST_RUN("%s %s " REPLAY, swiftshader(), validation()).err, "those of VK_KHR_maintenance6");
    ASSERT_ALIKE("shots", NULL);
}

TEST(a_draw_with_no_index_buffer_is_refused)
{
    record(new_lavapipe(), "null_indices", "");
    ASSERT_HAS(EXPECT(4, "%s turntable replay trace.ttr", swiftshader()).err, "to draw with no index buffer");
}

#endif

TEST(dynamic_state_with_no_effect_is_left_out)
{
    record(lavapipe(), "idle_state", "");
    const char *notes = MUST_RUN("%s %s " REPLAY, swiftshader(), validation()).err;
    ASSERT_HAS(notes, "vkCmdSetLogicOpEXT is left out");
    ASSERT_HAS(notes, "vkCmdSetPolygonModeEXT is left out");
    ASSERT_ALIKE("shots", NULL);
}

TEST(dynamic_state_with_an_effect_is_refused)
{
    record(lavapipe(), "dynamic_logic_op", "");
    ASSERT_HAS(EXPECT(4, "%s turntable replay trace.ttr", swiftshader()).err, "logicOp");
    record(lavapipe(), "dynamic_wireframe", "");
    ASSERT_HAS(EXPECT(4, "%s turntable replay trace.ttr", swiftshader()).err, "(frame 2, vkCmdSetPolygonModeEXT)");
}

TEST(a_hidden_extension_that_the_program_needs_is_named)
{
    outcome ran = record(null_driver("future"), "unasked_extension", "");
    ASSERT_HAS(ran.out, text_of("result %d", VK_ERROR_EXTENSION_NOT_PRESENT));
    ASSERT_HAS(ran.err, "failed to enable VK_EXT_descriptor_buffer, which is hidden: descriptors become opaque");
    ck_assert_uint_eq(count_of(ran.err, "VK_"), 1);
}
