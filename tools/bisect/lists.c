#include <stdlib.h>

#include "tools/bisect/search.h"

/* The untried build that is nearest to the middle, or 0. */
static size_t choose(const bool *skipped, size_t good, size_t bad)
{
    size_t middle = (good + bad) / 2;
    for (size_t distance = 0; distance < bad - good; distance++) {
        if (middle + distance < bad && middle + distance > good && !skipped[middle + distance])
            return middle + distance;
        if (middle > good + distance && !skipped[middle - distance])
            return middle - distance;
    }
    return 0;
}

bool tt_search_list(tt_search *search, tt_culprit *found, tt_error *error)
{
    tt_build **builds = search->builds.items;
    bool *skipped = tt_allocate(search->builds.count, sizeof *skipped, error);
    size_t good = 0, bad = search->builds.count - 1;
    while (builds[good] != search->good)
        good++;
    while (builds[bad] != search->bad)
        bad--;
    for (size_t next; !error->status && (next = choose(skipped, good, bad));) {
        tt_build_verdict verdict = tt_judge_build(search, builds[next], error);
        skipped[next] = verdict == TT_SKIP;
        good = verdict == TT_GOOD ? next : good;
        bad = verdict == TT_BAD ? next : bad;
    }
    found->last_good = builds[good];
    found->first_bad = builds[bad];
    while (++good < bad)
        json_array_append_new(found->skipped, tt_json_text(builds[good]->label));
    free(skipped);
    return !error->status;
}
