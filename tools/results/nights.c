#include "tools/results/nights.h"

#include <dirent.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/os/paths.h"
#include "tools/results/entries.h"
#include "tools/results/shape.h"

#define WHOLE_NIGHTS 2 /* the last, and the one that its pictures are compared with */

typedef struct {
    json_t *entries; /* those of no farm */
    json_t *nights;  /* lists of jobs, oldest first */
    json_t *paths;   /* the real ones, as keys */
    bool keeps_all;
} reader;

/* The jobs of the first release have no time, so their file's stands in. */
static double start_of(const json_t *jobs)
{
    struct stat file;
    double start = INFINITY;
    TT_FOR_EACH_JSON (job, jobs)
        if (json_is_number(tt_json_at(job, "unix_time")))
            start = fmin(start, tt_json_number_at(job, "unix_time"));
    return isinf(start) && stat(tt_results_file(tt_json_text_at(jobs, "0.source")).text, &file) == 0
               ? (double)file.st_mtime
               : start;
}

/* These are nearly all of a result's size, and a month of them would not fit in memory. */
static void drop_old_details(const json_t *nights)
{
    static const char *const details[] = {"pictures", "frames", "timeline"};
    json_t *counts = json_object();
    for (size_t i = json_array_size(nights); i-- > 0;) {
        TT_FOR_EACH_JSON (job, json_array_get(nights, i)) {
            tt_path key = tt_format_path("%.1000s\n%.1000s\n%.20s\n%.20s", tt_json_text_at(job, "target"),
                                         tt_json_text_at(job, "trace.path"), tt_json_text_at(job, "transform"),
                                         tt_json_text_at(job, "asked_strategy"));
            json_int_t later = json_integer_value(json_object_get(counts, key.text));
            json_object_set_new_nocheck(counts, key.text, json_integer(later + (tt_json_at(job, "runs") != NULL)));
            for (size_t k = 0; later >= WHOLE_NIGHTS && k < TT_COUNT(details); k++)
                json_object_del(job, details[k]);
        }
    }
    json_decref(counts);
}

static void add_night(reader *self, json_t *jobs)
{
    size_t place = json_array_size(self->nights);
    while (place && start_of(json_array_get(self->nights, place - 1)) > start_of(jobs))
        place--;
    json_array_insert(self->nights, place, jobs);
    if (!self->keeps_all)
        drop_old_details(self->nights);
}

/* A link such as `latest` is no further night. */
static bool is_known(reader *self, const char *path)
{
    tt_path real;
    if (!realpath(tt_results_file(path).text, real.text))
        return false;
    bool known = json_object_get(self->paths, real.text) != NULL;
    json_object_set_new_nocheck(self->paths, real.text, json_true());
    return known;
}

static void read_result(reader *self, const char *path, tt_error *error)
{
    json_t *entries = json_array();
    bool read = tt_skim_entries(path, entries, error);
    if (read && !tt_json_at(entries, "0.target"))
        json_array_extend(self->entries, entries);
    else if (read && !is_known(self, path))
        add_night(self, entries);
    json_decref(entries);
}

/* Returns whether the path is a folder with no results of its own, but with folders that have some. */
static bool read_subfolders(reader *self, const char *path, tt_error *error)
{
    struct dirent **names = NULL;
    int count = access(tt_results_file(path).text, F_OK) == 0 ? 0 : scandir(path, &names, NULL, alphasort);
    bool found = false;
    for (int i = 0; i < count; i++) {
        tt_path folder = tt_format_path("%s%s%s", path, path[strlen(path) - 1] == '/' ? "" : "/", names[i]->d_name);
        if (names[i]->d_name[0] != '.' && !error->status &&
            access(tt_format_path("%s/results.json", folder.text).text, F_OK) == 0) {
            found = true;
            read_result(self, folder.text, error);
        }
        free(names[i]);
    }
    free(names);
    return found;
}

bool tt_read_nights(char **paths, bool keeps_all, json_t *entries, tt_error *error)
{
    reader self = {entries, json_array(), json_object(), keeps_all};
    for (; *paths && !error->status; paths++)
        if (!read_subfolders(&self, *paths, error))
            read_result(&self, *paths, error);
    TT_FOR_EACH_JSON (jobs, self.nights)
        json_array_extend(entries, jobs);
    TT_FOR_EACH_JSON (entry, entries)
        if (!error->status)
            tt_check_pictures(entry, tt_results_file(tt_json_text_at(entry, "source")).text, error);
    json_decref(self.nights);
    json_decref(self.paths);
    return !error->status;
}
