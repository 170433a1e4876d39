#include "tools/measure/sysfs.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

glob_t tt_sysfs_find(const char *pattern)
{
    const char *root = getenv("TURNTABLE_SYSFS");
    glob_t files = {0};
    if (glob(tt_format_path("%s/%s", root ? root : "/sys", pattern).text, 0, NULL, &files) != 0)
        files.gl_pathc = 0;
    return files;
}

tt_path tt_sysfs_text(const char *path)
{
    tt_path line;
    FILE *file = fopen(path, "re");
    if (!file || !fgets(line.text, sizeof line.text, file))
        line.text[0] = '\0';
    if (file)
        fclose(file);
    line.text[strcspn(line.text, "\n")] = '\0';
    return line;
}

double tt_sysfs_number(const char *path, double unit, double most)
{
    tt_path line = tt_sysfs_text(path);
    char *end;
    double value = strtod(line.text, &end) / unit;
    return end != line.text && value >= 0 && value <= most ? value : -1;
}

double tt_sysfs_highest_in(const glob_t *files, double unit, double most)
{
    double highest = -1;
    for (size_t i = 0; i < files->gl_pathc; i++) {
        double value = tt_sysfs_number(files->gl_pathv[i], unit, most);
        highest = TT_MAX(highest, value);
    }
    return highest;
}

double tt_sysfs_highest(const char *pattern, double unit, double most)
{
    glob_t files = tt_sysfs_find(pattern);
    double highest = tt_sysfs_highest_in(&files, unit, most);
    globfree(&files);
    return highest;
}
