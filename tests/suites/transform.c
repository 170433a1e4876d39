#include "rotate/rotated_copies.h"
#include "tests/suites/harness.h"

#define FOR_ALL(transform) \
    for (unsigned transform##_index = 0; transform##_index < TT_TRANSFORM_COUNT; transform##_index++)
#define AT(transform) tt_transform_at(transform##_index)
#define ASSERT_SAME(a, b) ck_assert_mem_eq(&(a), &(b), sizeof(a))

static uint64_t state = 3;

static uint32_t below(uint32_t limit)
{
    return (uint32_t)(next_random(&state) % limit);
}

TEST(points_go_where_the_specification_says)
{
    const VkOffset2D expected[] = {{10, 3}, {57, 10}, {90, 57}, {3, 90}, {90, 3}, {57, 90}, {10, 57}, {3, 10}};
    FOR_ALL (t) {
        VkOffset2D point = tt_transform_point(AT(t), (VkOffset2D){10, 3}, (VkExtent2D){100, 60});
        ASSERT_SAME(point, expected[t_index]);
        ck_assert_str_eq(tt_transform_name(AT(t)), transform_names[t_index]);
    }
    ck_assert_int_eq(tt_transform_to_vulkan((tt_transform){1, true}),
                     VK_SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_90_BIT_KHR);
    ck_assert(tt_is_identity(tt_transform_from_vulkan(VK_SURFACE_TRANSFORM_INHERIT_BIT_KHR)));
}

TEST(the_group_laws_hold)
{
    FOR_ALL (a) {
        ck_assert(tt_same_transform(tt_compose(AT(a), TT_IDENTITY), AT(a)) &&
                  tt_same_transform(tt_compose(TT_IDENTITY, AT(a)), AT(a)));
        ck_assert(tt_is_identity(tt_compose(AT(a), tt_invert(AT(a)))) &&
                  tt_is_identity(tt_compose(tt_invert(AT(a)), AT(a))));
        FOR_ALL (b)
            FOR_ALL (c)
                ck_assert(tt_same_transform(tt_compose(tt_compose(AT(a), AT(b)), AT(c)),
                                            tt_compose(AT(a), tt_compose(AT(b), AT(c)))));
    }
}

TEST(turning_twice_equals_turning_once)
{
    for (int round = 0; round < 5000; round++) {
        tt_transform a = tt_transform_at(below(8)), b = tt_transform_at(below(8));
        VkExtent2D size = {1 + below(300), 1 + below(300)}, between = tt_transform_extent(a, size);
        VkRect2D rect = {{(int32_t)below(300), (int32_t)below(300)}, {round % 9 ? below(300) : INT32_MAX, below(300)}};
        VkRect2D twice = tt_transform_rect(b, tt_transform_rect(a, rect, size), between),
                 once = tt_transform_rect(tt_compose(a, b), rect, size);
        ASSERT_SAME(twice, once);
    }
}

static void to_window(VkViewport viewport, const float clip[2], float window[2])
{
    window[0] = viewport.x + viewport.width * (clip[0] + 1) / 2;
    window[1] = viewport.y + viewport.height * (clip[1] + 1) / 2;
}

TEST(a_turned_vertex_lands_on_the_turned_pixel)
{
    const VkExtent2D size = {200, 120};
    for (int round = 0; round < 2000; round++) {
        tt_transform turn = tt_transform_at(below(8));
        VkViewport viewport = {
            (float)below(50), (float)below(100), (float)(1 + below(150)), (float)below(200) - 99.5f, 0, 1};
        float clip[2] = {(float)below(64) / 32 - 1, (float)below(64) / 32 - 1}, upright[2], landed[2];
        tt_affine spin = tt_transform_affine(tt_clip_transform(turn, viewport.height < 0), (VkExtent2D){0, 0}),
                  map = tt_transform_affine(turn, size);
        VkViewport turned = tt_transform_viewport(turn, viewport, size);
        to_window(viewport, clip, upright);
        to_window(turned,
                  (float[]){(float)spin.xx * clip[0] + (float)spin.xy * clip[1],
                            (float)spin.yx * clip[0] + (float)spin.yy * clip[1]},
                  landed);
        ck_assert_float_gt(turned.width, 0);
        ck_assert_float_eq_tol(landed[0], (float)map.xx * upright[0] + (float)map.xy * upright[1] + (float)map.x0,
                               1e-3f);
        ck_assert_float_eq_tol(landed[1], (float)map.yx * upright[0] + (float)map.yy * upright[1] + (float)map.y0,
                               1e-3f);
    }
}

TEST(the_tie_step_follows_each_reversed_axis_to_the_end_of_the_image)
{
    const VkExtent2D size = {200, 120};
    const VkOffset2D reversed[] = {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {1, 0}, {1, 1}, {0, 1}, {0, 0}};
    float step = tt_tie_step(&(VkPhysicalDeviceLimits){.subPixelPrecisionBits = 8});
    ck_assert_float_eq(tt_tie_step(&(VkPhysicalDeviceLimits){.subPixelPrecisionBits = 4}), 0);
    FOR_ALL (t) {
        const VkViewport viewports[] = {{0, 0, 200, 120, 0, 1}, {0, 120, 200, -120, 0, 1}, {10, 10, 100, 50, 0, 1}};
        for (size_t i = 0; i < TT_COUNT(viewports); i++) {
            VkViewport turned = tt_transform_viewport(AT(t), viewports[i], size),
                       moved = tt_keep_tie_rule(AT(t), turned, size, step);
            ck_assert_float_eq(256 * (moved.x - turned.x), i < 2 ? (float)reversed[t_index].x : 0);
            ck_assert_float_eq(256 * (moved.y - turned.y), i < 2 ? (float)reversed[t_index].y : 0);
        }
    }
}

TEST(both_meanings_of_a_copy_offset)
{
    const VkOffset2D corners[] = {{10, 3}, {57, 10}, {90, 57}, {3, 90}},
                     texels[] = {{10, 3}, {56, 10}, {89, 56}, {3, 89}};
    for (unsigned i = 0; i < 8; i++) {
        tt_transform rotation = tt_transform_at(i / 2);
        VkOffset2D offset = tt_rotated_copy_offset(rotation, corners[0], (VkExtent2D){100, 60}, i % 2);
        VkOffset2D back =
            tt_rotated_copy_corner(rotation, offset, tt_transform_extent(rotation, (VkExtent2D){100, 60}), i % 2);
        ASSERT_SAME(offset, (i % 2 ? texels : corners)[i / 2]);
        ASSERT_SAME(back, corners[0]);
    }
}

TEST(a_blit_can_hold_any_turn)
{
    FOR_ALL (t) {
        tt_blit blit = {{{1, 2}, {30, 40}}, {{5, 6}, {70, 80}}, AT(t)};
        VkImageBlit2 region = {0};
        tt_transform rotation = tt_write_blit(blit, &region);
        tt_blit back = tt_read_blit(&region, rotation);
        ck_assert(!rotation.mirrored && tt_is_identity(rotation) == !tt_swaps_axes(AT(t)) &&
                  tt_same_transform(back.turn, blit.turn));
        ASSERT_SAME(back.from, blit.from);
        ASSERT_SAME(back.to, blit.to);
    }
}
