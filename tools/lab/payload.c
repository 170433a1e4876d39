#include <inttypes.h>
#include <link.h>
#include <sys/utsname.h>
#include <unistd.h>
#include <xxhash.h>

#include "format/container/trace.h"
#include "tools/app/protocol.h"
#include "tools/lab/transport.h"
#include "tools/os/paths.h"
#include "tools/os/text.h"

/* A 32-bit Android says armv7l, or armv8l on a 64-bit kernel. */
static const char *usual_name(const char *platform)
{
    return strncmp(platform, "android-armv", strlen("android-armv")) ? platform : "android-arm";
}

bool tt_find_for_platform(const char *platform, const char *file, tt_path *path, tt_error *error)
{
    tt_path folder;
    if (!tt_find_installed(tt_format_path("lib/turntable/%s", usual_name(platform)).text, file, &folder,
                           &(tt_error){0}))
        return tt_fail(error, TT_UNSUPPORTED,
                       "lib/turntable/%s/%s is not installed beside this program; docs/farm.md says how to build it",
                       usual_name(platform), file);
    *path = tt_format_path("%s/%s", folder.text, file);
    return true;
}

static bool is_own(const char *platform)
{
    struct utsname system;
    return uname(&system) == 0 && !strcmp(platform, tt_format_path("linux-%s", system.machine).text);
}

typedef struct {
    tt_payloads *payloads;
    const char *folder;
} library_search;

static int add_library(struct dl_phdr_info *library, TT_UNUSED size_t size, void *context)
{
    static const char *const ours[] = {"/libjansson.", "/liblzma.", "/libspng.", "/libxxhash.", "/libzstd."};
    const library_search *search = context;
    for (size_t i = 0; i < TT_COUNT(ours); i++) {
        const char *name = strstr(library->dlpi_name, ours[i]);
        if (name && !TT_APPEND(search->payloads, (tt_payload){tt_format_path("%s", library->dlpi_name),
                                                              tt_format_path("%s%s", search->folder, name)}))
            return 1;
    }
    return 0;
}

bool tt_add_replayer(const tt_lab *lab, const char *platform, tt_payloads *payloads, tt_error *error)
{
    tt_payload program = {0};
    size_t length = strlen(usual_name(platform));
    TT_FOR_EACH (given, &lab->replayers)
        if (!strncmp(*given, usual_name(platform), length) && (*given)[length] == '=')
            program.local = tt_format_path("%s", *given + length + 1);
    bool sends_itself = !program.local.text[0] && is_own(platform);
    tt_buffer bytes = {0};
    if ((program.local.text[0] ||
         (sends_itself ? tt_own_path(&program.local, error)
                       : tt_find_for_platform(platform, "turntable", &program.local, error))) &&
        tt_read_file(program.local.text, &bytes, error)) {
        tt_path folder = tt_format_path("%016" PRIx64, (uint64_t)XXH3_64bits(bytes.data, bytes.size));
        program.name = tt_format_path("%s/turntable", folder.text);
        tt_require_memory(error,
                          TT_APPEND(payloads, program) ||
                              (sends_itself && dl_iterate_phdr(add_library, &(library_search){payloads, folder.text})));
    }
    tt_buffer_free(&bytes);
    return !error->status;
}

bool tt_add_app(const char *platform, tt_payloads *payloads, tt_error *error)
{
    if (strncmp(platform, "android-", strlen("android-")) != 0)
        return true;
    tt_payload app = {tt_beside(payloads->items->local.text, TT_APP_FILE),
                      tt_beside(payloads->items->name.text, TT_APP_FILE)};
    return access(app.local.text, R_OK) == 0 ? TT_ADD(error, payloads, app)
                                             : tt_fail(error, TT_UNSUPPORTED, TT_LACKS_APP, app.local.text);
}

bool tt_trace_payload(const char *path, tt_payload *payload, tt_error *error)
{
    tt_trace trace;
    if (tt_trace_open(&trace, path, error))
        *payload =
            (tt_payload){tt_format_path("%s", path),
                         tt_format_path("%016" PRIx64 "%s.ttr", trace.totals.content_hash, trace.whole ? "" : "-cut")};
    tt_trace_close(&trace);
    return !error->status;
}
