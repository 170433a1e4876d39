/* `git bisect` itself picks the commits, so merges are handled correctly. It runs in a clone that borrows the
 * repository's objects, which leaves the user's checkout, and any bisection of their own, untouched. */
#include <stdlib.h>
#include <unistd.h>

#include "tools/bisect/search.h"
#include "tools/os/text.h"

#define GIT(git, folder, error, ...) \
    run_git(git, \
            (const char *[]){"env", "-u", "GIT_DIR", "-u", "GIT_WORK_TREE", "-u", "GIT_INDEX_FILE", "LC_ALL=C", "git", \
                             "-C", folder, __VA_ARGS__, NULL}, \
            error)

static const char *run_git(tt_process *git, const char *const *arguments, tt_error *error)
{
    tt_process_free(git);
    git->input = "/dev/null";
    /* Status 2 from `git bisect` means that only skipped commits are left. */
    if (!error->status && tt_run_process(git, arguments, error) && git->status &&
        !strstr(tt_text_of(&git->out), "could be any of"))
        tt_fail(error, TT_BAD_FILE, "git %s failed: %.700s", arguments[11],
                tt_last_line(git->log.size ? &git->log : &git->out));
    return error->status ? "" : tt_last_line(&git->out);
}

static tt_path tree_of(const tt_search *search)
{
    return tt_format_path("%s/tree", search->folder);
}

static bool add_settings(const tt_search *search, tt_build *build, const char *folder, tt_error *error)
{
    static const char place[] = "{build}";
    TT_FOR_EACH (setting, &search->settings) {
        tt_buffer text = {0};
        const char *rest = *setting;
        for (const char *at; (at = strstr(rest, place)); rest = at + strlen(place))
            tt_append_text(&text, "%.*s%s", (int)(at - rest), rest, folder);
        tt_append_text(&text, "%s", rest);
        tt_add_setting(build, tt_text_of(&text), error);
        tt_buffer_free(&text);
    }
    return tt_add_setting(build, tt_format_path("TURNTABLE_BUILD_DIR=%s", folder).text, error) && !error->status;
}

/* Each commit is built into a folder of its own, since the ends are run again and again. */
static tt_build *build_commit(tt_search *search, const char *commit, tt_error *error)
{
    TT_FOR_EACH (known, &search->builds)
        if (!strcmp((*known)->label, commit))
            return *known;
    tt_path folder = tt_format_path("%s/builds/%s", search->folder, commit), absolute,
            stamp = tt_format_path("%s.built", folder.text);
    tt_build *build = error->status ? NULL : tt_add_build(search, commit, error);
    if (!build || !tt_make_folder(folder.text, error) || !realpath(folder.text, absolute.text) ||
        !add_settings(search, build, absolute.text, error))
        return tt_fail(error, TT_BAD_FILE, "cannot use %s", folder.text) ? build : NULL;
    tt_buffer built_by = {0};
    bool is_built =
        tt_read_text(stamp.text, &built_by, &(tt_error){0}) && !strcmp(tt_text_of(&built_by), search->build_command);
    tt_buffer_free(&built_by);
    if (is_built)
        return build;
    unlink(stamp.text);
    tt_process git = {0};
    tt_tell("building %s", commit);
    GIT(&git, tree_of(search).text, error, "checkout", "--quiet", "--force", "--detach", commit);
    if (!error->status && tt_run_for_build(search, build, tree_of(search).text, search->build_command, error))
        tt_write_file(stamp.text, search->build_command, strlen(search->build_command), error);
    tt_process_free(&git);
    return error->status ? NULL : build;
}

bool tt_open_git_range(tt_search *search, const char *range, tt_error *error)
{
    const char *dots = strstr(range, "..");
    if (!dots || dots == range || !dots[2] || dots[2] == '.')
        return tt_fail(error, TT_BAD_USAGE, "--git takes GOOD..BAD, such as v1.0..HEAD");
    tt_process git = {0};
    tt_path names[] = {tt_format_path("%.*s^{commit}", (int)(dots - range), range),
                       tt_format_path("%s^{commit}", dots + 2)},
            tree = tree_of(search);
    for (size_t i = 0; i < TT_COUNT(names); i++) {
        GIT(&git, search->repository, error, "rev-parse", "--verify", "--end-of-options", names[i].text);
        names[i] = tt_format_path("%s", tt_last_line(&git.out));
    }
    tt_path objects = tt_format_path(
        "%s\n", GIT(&git, search->repository, error, "rev-parse", "--path-format=absolute", "--git-path", "objects"));
    GIT(&git, ".", error, "init", "--quiet", "--", tree.text);
    if (!error->status)
        tt_write_file(tt_format_path("%s/.git/objects/info/alternates", tree.text).text, objects.text,
                      strlen(objects.text), error);
    /* A killed run may have left git's lock behind. We hold the folder's lock, so no git is running here. */
    unlink(tt_format_path("%s/.git/index.lock", tree.text).text);
    search->good = build_commit(search, names[0].text, error);
    search->bad = build_commit(search, names[1].text, error);
    tt_process_free(&git);
    return !error->status;
}

/* Among the commits that are left, git lists the bad one first. The boundary commits are good. */
static void read_answer(tt_search *search, tt_culprit *found, tt_error *error)
{
    tt_process git = {0};
    GIT(&git, tree_of(search).text, error, "rev-list", "--topo-order", "--boundary", "refs/bisect/bad", "--not",
        "--glob=refs/bisect/good-*");
    char *rest = error->status ? NULL : (char *)git.out.data;
    found->first_bad = found->last_good = NULL;
    for (const char *line; (line = strsep(&rest, "\n"));) {
        if (!found->first_bad)
            found->first_bad = build_commit(search, line, error);
        else if (*line != '-')
            json_array_insert_new(found->skipped, 0, tt_json_text(line));
        else if (!found->last_good || found->last_good->is_broken)
            found->last_good = build_commit(search, line + 1, error);
    }
    if (!found->last_good || found->last_good->is_broken)
        found->last_good = search->good;
    tt_process_free(&git);
}

bool tt_search_git(tt_search *search, tt_culprit *found, tt_error *error)
{
    tt_process git = {0};
    tt_path tree = tree_of(search);
    GIT(&git, tree.text, error, "checkout", "--quiet", "--force", "--detach", search->bad->label);
    GIT(&git, tree.text, error, "bisect", "start", "--no-checkout", search->bad->label, search->good->label, "--");
    while (!error->status && !strstr(tt_text_of(&git.out), "is the first") &&
           !strstr(tt_text_of(&git.out), "could be any of")) {
        tt_path commit = tt_format_path("%s", GIT(&git, tree.text, error, "rev-parse", "BISECT_HEAD"));
        tt_build *build = build_commit(search, commit.text, error);
        tt_build_verdict verdict = build ? tt_judge_build(search, build, error) : TT_SKIP;
        GIT(&git, tree.text, error, "bisect", tt_build_verdict_names[verdict], commit.text);
    }
    read_answer(search, found, error);
    tt_process_free(&git);
    return !error->status;
}
