#include "tools/app/launcher.h"

#include <errno.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <unistd.h>

#include "format/util/clock.h"
#include "tools/app/protocol.h"
#include "tools/measure/sensors.h"
#include "tools/os/process.h"
#include "tools/os/sockets.h"

#define PATIENCE_MS 30000 /* for the app to start, and between its reports */
#define GREETING_MS 1000
#define SCRIPT_SECONDS 300

typedef struct {
    const tt_clock_lock *lock;
    const char *json;
    int listener;
    char token[TT_TOKEN_LENGTH + 1];
    tt_path said; /* by `am start` */
    struct pollfd channels[TT_APP_CHANNEL_COUNT];
} launcher;

/* As the trace was played. */
static bool find_orientation(const char *trace, const tt_present_options *options, unsigned *orientation,
                             tt_error *error)
{
    tt_summary summary;
    if (tt_summary_open(&summary, trace, error) && tt_check_presentable(options, &summary, error) &&
        summary.swapchains.count && !options->orientation_name) {
        const tt_swapchain_summary *last = &summary.swapchains.items[summary.swapchains.count - 1];
        VkExtent2D upright = tt_extent_across(last->info->preTransform, last->info->imageExtent);
        bool is_reversed = tt_transform_from_vulkan(last->surface_transform).quarter_turns >= 2;
        *orientation = upright.width > upright.height ? (is_reversed ? TT_REVERSE_LANDSCAPE : TT_LANDSCAPE)
                                                      : (is_reversed ? TT_REVERSE_PORTRAIT : TT_PORTRAIT);
    }
    tt_summary_close(&summary);
    return !error->status;
}

static bool listen_on_loopback(launcher *self, unsigned *port, tt_error *error)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    uint8_t secret[TT_TOKEN_LENGTH / 2];
    self->listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (self->listener < 0 || bind(self->listener, (struct sockaddr *)&address, size) != 0 ||
        listen(self->listener, 2 * TT_APP_CHANNEL_COUNT) != 0 ||
        getsockname(self->listener, (struct sockaddr *)&address, &size) != 0 ||
        getrandom(secret, sizeof secret, 0) != sizeof secret)
        return tt_fail(error, TT_UNSUPPORTED, "cannot listen on loopback for the app: %s", strerror(errno));
    for (size_t i = 0; i < sizeof secret; i++)
        snprintf(self->token + 2 * i, 3, "%02x", secret[i]);
    *port = ntohs(address.sin_port);
    return true;
}

/* -S ends a run that was left behind, so that each has a new process. */
static bool start_app(launcher *self, unsigned port, unsigned orientation, tt_error *error)
{
    static const char script[] = TT_INSTALL_APP_SCRIPT "install_app \"$1\" &&\n"
                                                       "am start -S -n " TT_APP_PACKAGE
                                                       "/android.app.NativeActivity --es " TT_APP_EXTRA " \"$2\" >&2";
    tt_path own;
    if (!tt_own_path(&own, error))
        return false;
    tt_path apk = tt_beside(own.text, TT_APP_FILE), extra = tt_format_path("%u:%u:%s", port, orientation, self->token);
    if (access(apk.text, R_OK) != 0)
        return tt_fail(error, TT_UNSUPPORTED, TT_LACKS_APP, apk.text);
    tt_process shell = {.timeout_seconds = SCRIPT_SECONDS};
    if (tt_run_process(&shell, (const char *[]){"sh", "-c", script, "sh", apk.text, extra.text, NULL}, error))
        self->said = tt_format_path("%.600s", tt_last_line(&shell.log));
    /* Older versions of am end with status 0 after an error too. */
    if (shell.status || !strncmp(self->said.text, "Error", strlen("Error")))
        tt_fail(error, TT_UNSUPPORTED, "%s", self->said.text[0] ? self->said.text : "the app cannot be started");
    tt_process_free(&shell);
    return !error->status;
}

/* Any app on the phone can connect, so one that lacks the token is turned away. */
static bool accept_channels(launcher *self, tt_error *error)
{
    uint64_t start = tt_now_ns();
    for (size_t count = 0; count < TT_APP_CHANNEL_COUNT;) {
        int left_ms = PATIENCE_MS - (int)tt_ms(tt_now_ns() - start);
        if (left_ms <= 0)
            return tt_fail(error, TT_NOT_ENOUGH_DATA,
                           "the app did not start; see that the phone is unlocked, and `adb logcat -s turntable`");
        if (poll(&(struct pollfd){self->listener, POLLIN, 0}, 1, left_ms) <= 0)
            continue;
        int socket = accept4(self->listener, NULL, NULL, SOCK_CLOEXEC);
        uint8_t greeting[TT_TOKEN_LENGTH + 1];
        if (socket >= 0 && tt_receive(socket, greeting, sizeof greeting, GREETING_MS) &&
            !memcmp(greeting, self->token, TT_TOKEN_LENGTH) && greeting[TT_TOKEN_LENGTH] == count)
            self->channels[count++] = (struct pollfd){socket, POLLIN, 0};
        else if (socket >= 0)
            close(socket);
    }
    return true;
}

static void append_string(tt_buffer *job, const char *text)
{
    tt_buffer_append(job, text, strlen(text) + 1);
}

/* The options have been parsed in place, so the arguments are read from the kernel. */
static bool send_job(const launcher *self, tt_error *error)
{
    tt_buffer line = {0}, job = {0};
    tt_path folder;
    size_t count = 0;
    if (tt_read_file("/proc/self/cmdline", &line, error)) {
        for (size_t i = 0; i < line.size; i++)
            count += !line.data[i];
        append_string(&job, getcwd(folder.text, sizeof folder.text) ? folder.text : "/");
        append_string(&job, tt_format_path("%zu", count).text);
        tt_buffer_append(&job, line.data, line.size);
        for (char **variable = environ; *variable; variable++)
            append_string(&job, *variable);
    }
    int socket = self->channels[TT_APP_CONTROL].fd;
    if (!error->status && tt_require_memory(error, !job.failed) && tt_send(socket, job.data, job.size))
        shutdown(socket, SHUT_WR);
    tt_buffer_free(&line);
    tt_buffer_free(&job);
    return !error->status;
}

static void pass_on(struct pollfd *channel, FILE *to)
{
    char bytes[4096];
    ssize_t size = channel->revents ? read(channel->fd, bytes, sizeof bytes) : 0;
    if (size > 0)
        fwrite(bytes, 1, (size_t)size, to);
    else if (channel->revents)
        channel->fd = -1;
    fflush(to);
}

/* Goes on until the app has closed every channel, so that its last words arrive. Returns false if it fell silent. */
static bool follow_app(launcher *self, tt_watch *watch, tt_app_report *last, tt_buffer *result)
{
    struct pollfd *channels = self->channels, *control = &channels[TT_APP_CONTROL];
    tt_sensors sensors = {0};
    while (control->fd >= 0 || channels[TT_APP_OUTPUT].fd >= 0 || channels[TT_APP_MESSAGES].fd >= 0) {
        int ready = poll(channels, TT_APP_CHANNEL_COUNT, PATIENCE_MS);
        if (ready == 0)
            return false;
        if (ready < 0)
            continue;
        pass_on(&channels[TT_APP_OUTPUT], tt_text_stream(self->json));
        pass_on(&channels[TT_APP_MESSAGES], stderr);
        if (channels[TT_APP_SENSORS].revents && !tt_answer_for_sensors(&sensors, channels[TT_APP_SENSORS].fd))
            channels[TT_APP_SENSORS].fd = -1;
        if (!control->revents)
            continue;
        tt_app_report report;
        if (last->has_ended || !tt_receive(control->fd, &report, sizeof report, PATIENCE_MS)) {
            tt_receive_rest(control->fd, result);
            control->fd = -1;
        } else if (!last->signal) {
            memcpy(last, &report, sizeof report);
            memcpy(watch, &report.watch, sizeof *watch);
        }
    }
    return true;
}

static void give_result(const launcher *self, const tt_buffer *bytes, tt_error *error)
{
    json_t *result = json_loadb((const char *)bytes->data, bytes->size, 0, NULL);
    if (!result) {
        tt_fail(error, TT_NOT_ENOUGH_DATA, "the app's result did not arrive whole");
        return;
    }
    tt_notes notes = {0};
    if (self->lock)
        tt_report_clock_lock(self->lock, result, &notes);
    TT_FOR_EACH (note, &notes)
        json_array_append_new(json_object_get(result, "notes"), tt_json_text(*note));
    tt_tell_notes(&notes);
    tt_notes_free(&notes);
    tt_give_json(result, self->json, error);
}

/* The app's reports stand in for a replay in this process, so a hang is found as it is without an app. */
static int relay(void *context, tt_watch *watch, tt_error *error)
{
    launcher *self = context;
    tt_app_report last = {0};
    tt_buffer result = {0};
    if (!accept_channels(self, error) || !send_job(self, error))
        return TT_OK;
    bool has_closed = follow_app(self, watch, &last, &result);
    watch->activity[0] = '\0';
    if (last.signal)
        tt_report_crash(watch, last.signal, error);
    else if (!last.has_ended)
        tt_fail(error, TT_NOT_ENOUGH_DATA, "the app %s; `adb logcat` may say why",
                has_closed ? "was ended in mid-run, as for lack of memory" : "stopped answering");
    else if (result.size || !last.status)
        give_result(self, &result, error);
    tt_buffer_free(&result);
    return last.status;
}

int tt_run_in_app(const char *trace, const tt_present_options *options, const tt_session_options *session,
                  const tt_clock_lock *lock, const char *json, tt_error *error)
{
    launcher self = {lock, json, .listener = -1};
    unsigned orientation = options->orientation, port = 0;
    int status = TT_OK;
    if (find_orientation(trace, options, &orientation, error) && listen_on_loopback(&self, &port, error) &&
        start_app(&self, port, orientation, error)) {
        status = tt_supervise(relay, &self, session->timeout ? session->timeout_seconds : TT_DEFAULT_TIMEOUT, error);
        /* If this process is killed instead, the app ends when its connection does. */
        tt_process stop = {.timeout_seconds = SCRIPT_SECONDS};
        tt_run_process(&stop, (const char *[]){"am", "force-stop", TT_APP_PACKAGE, NULL}, &(tt_error){0});
        tt_process_free(&stop);
    }
    if (self.listener >= 0)
        close(self.listener);
    return status;
}
