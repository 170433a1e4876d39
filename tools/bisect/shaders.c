/* Judging builds by a total of `turntable shaders`. It has no noise, so each build is compiled once. */
#include <math.h>

#include "tools/bisect/search.h"

/* The build's one case, which the build keeps. NULL if it does not compile, which marks it as broken. */
static const json_t *statistics_of(tt_search *search, tt_build *build, tt_error *error)
{
    if (!build->shaders && !build->is_broken && !error->status) {
        int status;
        json_t *result = tt_run_build(search, build, NULL, "shaders", "", &status, error);
        build->shaders = json_incref(tt_json_at(result, "cases.0"));
        build->is_broken |= !build->shaders;
        json_decref(result);
    }
    return build->shaders;
}

static json_t *compare(tt_search *search, tt_build *before, tt_build *after, double threshold, tt_error *error)
{
    const json_t *olds = statistics_of(search, before, error),
                 *news = olds ? statistics_of(search, after, error) : NULL;
    return news ? tt_compare_shaders(olds, news, &search->shader_metric, 100 * threshold, error) : NULL;
}

static bool is_worse(const json_t *comparison)
{
    return !strcmp(tt_json_text_at(comparison, "verdict"), "worse");
}

bool tt_confirm_shaders(tt_search *search, tt_error *error)
{
    json_t *ends = compare(search, search->good, search->bad, search->threshold, error);
    if (!ends)
        return false;
    /* Every build is judged by the statistic that the ends were. */
    search->shader_metric.name = tt_find_statistic(search->good->shaders, search->shader_metric.name, error);
    tt_tell("from %s to %s, %s goes from %.10g to %.10g", search->good->label, search->bad->label,
            search->shader_metric.name, tt_json_number_at(ends, "before"), tt_json_number_at(ends, "after"));
    json_object_set_new(search->result, "ends", ends);
    return is_worse(ends);
}

tt_build_verdict tt_judge_shaders(tt_search *search, tt_build *build, double *total, tt_error *error)
{
    const json_t *statistics = statistics_of(search, build, error), *ends = tt_json_at(search->result, "ends");
    const json_t *value = json_object_get(tt_json_at(statistics, "totals"), search->shader_metric.name);
    if (statistics && !value)
        tt_tell("%s gives no statistic '%s'", build->label, search->shader_metric.name);
    if (!value)
        return TT_SKIP;
    *total = json_number_value(value);
    return fabs(*total - tt_json_number_at(ends, "after")) < fabs(*total - tt_json_number_at(ends, "before")) ? TT_BAD
                                                                                                              : TT_GOOD;
}

bool tt_explain_shaders(tt_search *search, tt_build *good, tt_build *bad, tt_error *error)
{
    json_t *step = compare(search, good, bad, 0, error), *others = json_array();
    bool holds = is_worse(step);
    tt_build *const around[][2] = {{search->good, good}, {bad, search->bad}};
    for (size_t i = 0; holds && i < TT_COUNT(around); i++) {
        json_t *other = compare(search, around[i][0], around[i][1], search->threshold, error);
        if (is_worse(other))
            tt_add_other_step(others, json_incref(other), around[i][0], around[i][1]);
        json_decref(other);
    }
    if (holds)
        tt_json_add(search->result, "{sO sb sO}", "step", step, "several_steps", json_array_size(others) > 0,
                    "other_steps", others);
    json_decref(step);
    json_decref(others);
    return holds && !error->status;
}
