#include "replay/fit/fitter.h"

#include <stdio.h>

#include "replay/fit/support.h"

enum { ORIGIN_SUPPORTED = 1, ORIGIN_MISSING };

void tt_refuse_missing(tt_fitter *fitter, const char *format, ...)
{
    char what[400];
    TT_FORMAT(what, format);
    tt_refuse_avoidable(fitter->stage.error, fitter->gpu, "%s", what);
}

bool tt_gpu_has(tt_fitter *fitter, const tt_origin *origin)
{
    uint64_t known = tt_map_get(&fitter->origins, (uintptr_t)origin);
    if (!known)
        tt_map_set(&fitter->origins, (uintptr_t)origin,
                   known = tt_has_origin(&fitter->gpu->capabilities, origin) ? ORIGIN_SUPPORTED : ORIGIN_MISSING);
    return known == ORIGIN_SUPPORTED;
}

tt_name tt_origin_name(const tt_origin *origin)
{
    tt_name name;
    if (origin->extension_count)
        snprintf(name.text, sizeof name.text, "%s", tt_extensions[origin->extensions[0]].name);
    else
        snprintf(name.text, sizeof name.text, "Vulkan 1.%u", origin->core);
    return name;
}
