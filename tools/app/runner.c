#include "tools/app/runner.h"

#include <netinet/in.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "format/util/clock.h"
#include "tools/app/protocol.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/measure/sensors.h"
#include "tools/os/memory.h"
#include "tools/os/sockets.h"
#include "tools/os/text.h"

static const int fatal_signals[] = {SIGSEGV, SIGBUS, SIGABRT, SIGILL, SIGFPE, SIGTRAP, SIGSYS};

static struct {
    unsigned port;
    char token[TT_TOKEN_LENGTH + 1];
    int channels[TT_APP_CHANNEL_COUNT];
    tt_watch watch;
    pthread_mutex_t lock; /* over the control channel, and `has_ended` */
    bool has_ended;
    struct sigaction earlier_actions[TT_COUNT(fatal_signals)];
} app = {.channels = {-1}, .lock = PTHREAD_MUTEX_INITIALIZER};

bool tt_read_app_extra(const char *extra, tt_orientation *orientation)
{
    unsigned index;
    if (sscanf(extra, "%5u:%1u:%32s", &app.port, &index, app.token) != 3 || index >= TT_COUNT(tt_orientation_names))
        return false;
    *orientation = (tt_orientation)index;
    return true;
}

static bool send_report(tt_app_report report)
{
    memcpy(&report.watch, &app.watch, sizeof app.watch);
    return tt_send(app.channels[TT_APP_CONTROL], &report, sizeof report);
}

static void *keep_reporting(TT_UNUSED void *context)
{
    for (bool has_ended = false; !has_ended; tt_sleep_ns(TT_REPORT_INTERVAL_NS)) {
        pthread_mutex_lock(&app.lock);
        if (!(has_ended = app.has_ended) && !send_report((tt_app_report){0}))
            _exit(TT_NOT_ENOUGH_DATA);
        pthread_mutex_unlock(&app.lock);
    }
    return NULL;
}

/* The signal then goes to the handler before this one, which on Android writes the tombstone. */
static void on_fatal_signal(int number)
{
    send_report((tt_app_report){.signal = number});
    for (size_t i = 0; i < TT_COUNT(fatal_signals); i++)
        sigaction(fatal_signals[i], &app.earlier_actions[i], NULL);
    raise(number);
}

bool tt_connect_to_launcher(void)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons((uint16_t)app.port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    for (int channel = 0; channel < TT_APP_CHANNEL_COUNT; channel++) {
        int own = app.channels[channel] = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (own < 0 || connect(own, (struct sockaddr *)&address, sizeof address) != 0 ||
            !tt_send(own, app.token, TT_TOKEN_LENGTH) || !tt_send(own, &(uint8_t){(uint8_t)channel}, 1))
            return false;
    }
    pthread_t reporter;
    app.watch.where.command = TT_vkCreateInstance;
    signal(SIGPIPE, SIG_IGN);
    for (size_t i = 0; i < TT_COUNT(fatal_signals); i++)
        sigaction(fatal_signals[i], &(struct sigaction){.sa_handler = on_fatal_signal, .sa_flags = SA_ONSTACK},
                  &app.earlier_actions[i]);
    return dup2(app.channels[TT_APP_OUTPUT], STDOUT_FILENO) >= 0 &&
           dup2(app.channels[TT_APP_MESSAGES], STDERR_FILENO) >= 0 &&
           pthread_create(&reporter, NULL, keep_reporting, NULL) == 0 && pthread_detach(reporter) == 0;
}

static void end_job(int status, const char *why, const tt_buffer *result)
{
    pthread_mutex_lock(&app.lock);
    if (!app.has_ended) {
        if (why)
            tt_tell("%s", why);
        if (send_report((tt_app_report){.status = status, .has_ended = true}))
            tt_send(app.channels[TT_APP_CONTROL], result->data, result->size);
        for (size_t i = 0; i < TT_APP_CHANNEL_COUNT && app.channels[TT_APP_CONTROL] >= 0; i++)
            shutdown(app.channels[i], SHUT_WR);
    }
    app.has_ended = true;
    pthread_mutex_unlock(&app.lock);
}

void tt_abandon_job(const char *why)
{
    end_job(TT_NOT_ENOUGH_DATA, why, &(tt_buffer){0});
    _exit(TT_OK);
}

/* The app keeps the variables that Android has given it, and can write only in its own folder. */
static void take_environment(char *const *variables, size_t count, const char *folder)
{
    for (size_t i = 0; i < count; i++) {
        char *value = strchr(variables[i], '=');
        if (value) {
            *value++ = '\0';
            setenv(variables[i], value, 0);
        }
    }
    const char *cache = getenv("TURNTABLE_PIPELINE_CACHE");
    if (cache && *cache)
        setenv("TURNTABLE_PIPELINE_CACHE", tt_format_path("%s/pipelines", folder).text, 1);
}

/* `given` starts with the program and the command. Of two --json, the later counts. */
static int run_command(char *const *given, size_t count, char *json, tt_error *error)
{
    tt_strings arguments = {0};
    bool has_json = false;
    for (size_t i = 2; i <= count; i++) {
        bool ends_options = !has_json && (i == count || !strcmp(given[i], "--"));
        if (ends_options && TT_ADD(error, &arguments, "--json"))
            has_json = TT_ADD(error, &arguments, json);
        TT_ADD(error, &arguments, i < count ? given[i] : NULL);
    }
    tt_command_main *command = strcmp(given[1], "bench") ? tt_replay_main : tt_bench_main;
    int status = error->status ? TT_OK : command(arguments.items, error);
    free(arguments.items);
    return status;
}

static int run_job(tt_buffer *job, const char *folder, char *json, tt_error *error)
{
    tt_strings strings = {0};
    int status = TT_OK;
    for (char *at = (char *)job->data, *end;
         job->size && (end = memchr(at, 0, job->size - (size_t)(at - (char *)job->data))); at = end + 1)
        TT_ADD(error, &strings, at);
    size_t count = strings.count > 2 ? strtoul(strings.items[1], NULL, 10) : 0;
    if (count < 2 || count > strings.count - 2) {
        tt_fail(error, TT_NOT_ENOUGH_DATA, "the app did not get its whole job");
    } else {
        /* A relative path then fails by its own name, and an absolute one does not need the folder. */
        if (chdir(strings.items[0]) != 0)
            tt_tell("the app may not enter %s; it can read what is in /data/local/tmp", strings.items[0]);
        take_environment(strings.items + 2 + count, strings.count - 2 - count, folder);
        status = run_command(strings.items + 2, count, json, error);
    }
    free(strings.items);
    return status;
}

void tt_run_for_launcher(const tt_window_system *system, const char *folder)
{
    tt_error error = {0};
    tt_buffer job = {0}, result = {0};
    tt_path json = tt_format_path("%s/result.json", folder);
    tt_watch_json_allocations();
    tt_impose_window_system(system);
    tt_leave_supervision_to_another(&app.watch);
    tt_ask_for_sensors(app.channels[TT_APP_SENSORS]);
    unlink(json.text);
    tt_receive_rest(app.channels[TT_APP_CONTROL], &job);
    int status = run_job(&job, folder, json.text, &error);
    if (access(json.text, F_OK) == 0)
        tt_read_file(json.text, &result, &error);
    unlink(json.text);
    end_job(tt_conclude(status, &error), NULL, &result);
    tt_buffer_free(&job);
    tt_buffer_free(&result);
}
