#include "rotate/plan.h"

#include <stdlib.h>

#define FIXED_TEXELS "it is linear, or a command accesses its texels in a way that cannot be turned"

#define FOR_EACH_PASS(first, passes) \
    for (const tt_pass_member *first = (passes)->items; (first) && (first) < (passes)->items + (passes)->count; \
         (first) += (first)->pass_size)
#define FOR_EACH_MEMBER(member, first) \
    for (const tt_pass_member *member = (first); (member) < (first) + (first)->pass_size; (member)++)

const tt_image_plan *tt_plan_of(const tt_plan *plan, uint64_t key)
{
    static const tt_image_plan upright;
    const tt_image_plan *image = tt_map_find(&plan->images, key);
    return image ? image : &upright;
}

/* An image lies turned within the pivot of its pass. Where that is not its own size, only that pass can find it. */
static void find_obstacle(const tt_pass_member *member)
{
    tt_image_plan *image = member->image;
    VkExtent2D own = {TT_MAX(member->extent.width >> member->level, 1u),
                      TT_MAX(member->extent.height >> member->level, 1u)};
    bool fits = tt_same_extent(own, member->reach);
    bool moves = image->last_pivot.width && !member->level && !tt_same_extent(image->last_pivot, member->reach);
    if (!member->level)
        image->last_pivot = member->reach;
    if (image->of_swapchain)
        return;
    if (member->is_map)
        image->reason = "its texels are shading rates or densities";
    else if (image->used_by_shaders)
        image->reason = "shaders sample it or store to it";
    else if (image->has_fixed_texels)
        image->reason = FIXED_TEXELS;
    else if (own.width < member->reach.width || own.height < member->reach.height || (!fits && image->transferred) ||
             (moves && image->loaded))
        image->reason = "it is not the size of the other attachments";
}

static const tt_image_plan *leader_of(const tt_pass_member *first)
{
    const tt_image_plan *leader = NULL;
    FOR_EACH_MEMBER (member, first) {
        if (member->image->of_swapchain)
            return member->image;
        if (!leader && tt_turns_its_passes(member->image))
            leader = member->image;
    }
    return leader;
}

typedef enum { SETTLED, CHANGED, START_AGAIN } progress;

static progress spread_within(const tt_pass_member *first)
{
    const tt_image_plan *leader = leader_of(first);
    tt_transform turn = leader && leader->policy != TT_COMPOSED ? leader->turn : TT_IDENTITY;
    progress result = SETTLED;
    FOR_EACH_MEMBER (member, first) {
        tt_image_plan *image = member->image;
        if (image->of_swapchain)
            continue;
        if (image->policy == TT_TURNED && !tt_same_transform(image->turn, turn)) {
            image->reason = "it serves swapchains that are turned differently";
            return START_AGAIN;
        }
        if (image->policy == TT_UPRIGHT && !tt_is_identity(turn)) {
            bool keeps_contents =
                image->loaded || image->transferred || image->used_by_shaders || image->has_fixed_texels;
            image->policy = !image->reason ? TT_TURNED : keeps_contents ? TT_SHADOWED : TT_ENLARGED;
            image->turn = turn;
            result = CHANGED;
        }
    }
    return result;
}

static void spread(tt_plan *plan, const tt_pass_members *passes)
{
    for (progress round = START_AGAIN; round != SETTLED;) {
        if (round == START_AGAIN)
            TT_FOR_EACH (image, &plan->all)
                if (!(*image)->of_swapchain)
                    (*image)->policy = TT_UPRIGHT;
        round = SETTLED;
        FOR_EACH_PASS (first, passes) {
            progress step = round == START_AGAIN ? round : spread_within(first);
            round = TT_MAX(round, step);
        }
    }
}

/* Why a pass with this member cannot be turned so, or NULL. */
static const char *obstacle_in_pass(const tt_pass_member *member, tt_transform turn, const tt_rotate_options *options)
{
    /* No standard pattern of samples maps onto itself under a mirror, and every edge would show it. */
    if (member->multisampled && turn.mirrored && !(options->switched_off & TT_PART_SAMPLE_ORDER))
        return "a mirror would move the samples of its multisampled passes, so these stay upright";
    /* The pass would draw to the shadow, and its shaders would sample the image. */
    if (member->feeds_back && member->image->used_by_shaders && !tt_is_identity(turn))
        return "a pass samples what it has drawn itself, so its passes stay upright";
    return NULL;
}

/* Returns whether any swapchain's policy has changed. */
static bool compose_for_obstacles(tt_plan *plan, const tt_pass_members *passes, const tt_rotate_options *options)
{
    bool changed = false;
    FOR_EACH_PASS (first, passes) {
        const tt_image_plan *leader = leader_of(first);
        const char *obstacle = NULL;
        FOR_EACH_MEMBER (member, first)
            if (!obstacle && leader && leader->policy != TT_COMPOSED)
                obstacle = obstacle_in_pass(member, leader->turn, options);
        if (!obstacle)
            continue;
        TT_FOR_EACH (each, &plan->all) {
            if ((*each)->of_swapchain && (*each)->policy == TT_TURNED &&
                tt_same_transform((*each)->turn, leader->turn)) {
                (*each)->policy = TT_COMPOSED;
                (*each)->reason = obstacle;
                changed = true;
            }
        }
    }
    return changed;
}

static VkExtent2D larger(VkExtent2D a, VkExtent2D b)
{
    return (VkExtent2D){TT_MAX(a.width, b.width), TT_MAX(a.height, b.height)};
}

static void choose_new_extents(const tt_pass_member *first)
{
    const tt_image_plan *leader = leader_of(first);
    FOR_EACH_MEMBER (member, first) {
        tt_image_plan *image = member->image;
        VkExtent2D needed = larger(
            member->extent, (VkExtent2D){member->reach.width << member->level, member->reach.height << member->level});
        if (leader && (image->policy == TT_SHADOWED || image->policy == TT_ENLARGED))
            image->new_extent = larger(image->new_extent, tt_transform_extent(leader->turn, needed));
        if (image->policy == TT_ENLARGED)
            image->new_extent = larger(image->new_extent, needed);
    }
}

static void settle_swapchain(tt_image_plan *image, tt_strategy strategy)
{
    if (tt_is_identity(image->turn))
        return;
    if (strategy == TT_STRATEGY_COMPOSE)
        image->reason = "asked for";
    else if (image->used_by_shaders)
        image->reason = "shaders sample the swapchain's images or store to them, so these stay upright";
    else if (image->has_fixed_texels)
        image->reason = FIXED_TEXELS;
    image->policy = image->reason ? TT_COMPOSED : TT_TURNED;
}

bool tt_make_plan(tt_plan *plan, tt_source *source, const tt_rotate_options *options, tt_error *error)
{
    tt_pass_members passes = {0};
    *plan = (tt_plan){0};
    if (tt_find_image_uses(plan, &passes, source, options, error)) {
        TT_FOR_EACH (image, &plan->all)
            if ((*image)->of_swapchain)
                settle_swapchain(*image, options->strategy);
        TT_FOR_EACH (member, &passes)
            find_obstacle(member);
        spread(plan, &passes);
        if (compose_for_obstacles(plan, &passes, options))
            spread(plan, &passes);
        FOR_EACH_PASS (first, &passes)
            choose_new_extents(first);
        TT_FOR_EACH (image, &plan->all)
            if (plan->unknown_command && (*image)->policy != TT_UPRIGHT && (*image)->policy != TT_COMPOSED)
                tt_fail(error, TT_UNSUPPORTED,
                        "cannot turn %s, as it is not known what that reads and writes; use --strategy compose",
                        plan->unknown_command);
    }
    free(passes.items);
    return !error->status;
}

void tt_plan_free(tt_plan *plan)
{
    TT_FOR_EACH (image, &plan->all)
        free(*image);
    free(plan->all.items);
    tt_map_free(&plan->images, NULL);
}
