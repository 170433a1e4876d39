#include "capture/targets.h"

#include <limits.h>
#include <pthread.h>
#include <stdio.h>

#include "capture/settings.h"
#include "format/decode.h"

/* The devices point into the other two. */
static tt_target_list devices;
static tt_buffer records;
static tt_decoder decoder;

static void load_targets(void)
{
    char path[PATH_MAX];
    if (!tt_setting("targets", path, sizeof path))
        return;
    FILE *file = fopen(path, "rbe");
    for (size_t count = 1; file && count && tt_buffer_reserve(&records, 65536); records.size += count)
        count = fread(records.data + records.size, 1, 65536, file);
    if (file)
        fclose(file);
    tt_record record;
    tt_cursor in = tt_cursor_over(records.data, records.size);
    while (tt_take_record(&in, &record) && record.command == TT_ttDescribeTarget) {
        const tt_abilities *device = tt_decode(&decoder, &record, &(tt_error){0});
        if (!device || !TT_APPEND(&devices, device))
            break;
    }
    if (!devices.count)
        tt_say("cannot read the target devices from %s, so the program sees all of this GPU", path);
}

const tt_target_list *tt_targets(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_targets);
    return &devices;
}
