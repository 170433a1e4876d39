/* Runs a remote job as one job on a LAVA server, through version 0.2 of its REST API. */
#include <stdlib.h>
#include <unistd.h>

#include "format/util/clock.h"
#include "tools/json/base64.h"
#include "tools/lab/http.h"
#include "tools/lab/lava_job.h"
#include "tools/lab/transport.h"
#include "tools/os/text.h"

#define POLL_NS 1000000000u
#define MOST_MISSED_POLLS 30
#define MOST_PAGES 10000
#define MOST_SLOTS 32u

static bool read_token(const tt_lab *lab, tt_buffer *token, tt_error *error)
{
    if (lab->lava_token_file)
        tt_read_text(lab->lava_token_file, token, error);
    else if (getenv("LAVA_TOKEN"))
        tt_append_text(token, "%s", getenv("LAVA_TOKEN"));
    return !error->status &&
           (*tt_last_line(token) ||
            tt_fail(error, TT_BAD_USAGE, "LAVA needs a token: set LAVA_TOKEN, or give --lava-token-file"));
}

bool tt_check_lava(tt_lab *lab, tt_error *error)
{
    lab->lava_url = lab->lava_url ? lab->lava_url : getenv("LAVA_URL");
    if (!lab->lava_url || (strncmp(lab->lava_url, "https://", 8) != 0 && strncmp(lab->lava_url, "http://", 7) != 0))
        return tt_fail(error, TT_BAD_USAGE, "a lava: device needs --lava-url, such as https://lava.example.org");
    if (!lab->publish_folder || !lab->publish_url)
        return tt_fail(error, TT_BAD_USAGE,
                       "LAVA's devices fetch their files, so a lava: device needs --publish-dir and --publish-url");
    tt_buffer token = {0};
    read_token(lab, &token, error);
    tt_buffer_free(&token);
    return !error->status;
}

/* Returns the HTTP status, which is an error unless it means success. */
static long request(const tt_lab *lab, const char *path, const char *body, tt_buffer *reply, tt_error *error)
{
    tt_buffer token = {0};
    int length = (int)strlen(lab->lava_url);
    tt_path url = tt_format_path("%.*s/api/v0.2/%s", length - (lab->lava_url[length - 1] == '/'), lab->lava_url, path);
    long status = read_token(lab, &token, error)
                      ? tt_http_request(&(tt_http){tt_last_line(&token), lab->lava_ca}, url.text, body, reply, error)
                      : 0;
    if (status == 401 || status == 403) {
        tt_fail(
            error, TT_UNSUPPORTED,
            "LAVA refuses the token for %s (status %ld); check LAVA_TOKEN or --lava-token-file, and its user's rights",
            path, status);
    } else if (status && status / 100 != 2) {
        bool has_token = strstr(tt_text_of(reply), tt_last_line(&token));
        tt_fail(error, TT_DRIVER_FAULT, "LAVA answered %s with status %ld: %.400s", path, status,
                has_token ? "" : tt_text_of(reply));
    }
    tt_buffer_free(&token);
    return status;
}

static json_t *request_json(const tt_lab *lab, const char *path, const char *body, tt_error *error)
{
    tt_buffer reply = {0};
    request(lab, path, body, &reply, error);
    json_t *json = error->status ? NULL : json_loadb(tt_text_of(&reply), reply.size, 0, NULL);
    if (!json)
        tt_fail(error, TT_DRIVER_FAULT, "LAVA's answer to %s is not JSON", path);
    tt_buffer_free(&reply);
    return json;
}

/* Only the query string of a link to the next page is used, so that the token never goes to another server. */
static json_t *request_all_pages(const tt_lab *lab, const char *path, tt_error *error)
{
    json_t *all = json_array();
    tt_path next = tt_format_path("%s", path);
    for (unsigned pages = 0; next.text[0] && pages < MOST_PAGES; pages++) {
        json_t *page = request_json(lab, next.text, NULL, error);
        const char *query = strchr(tt_json_text_at(page, "next"), '?');
        json_array_extend(all, tt_json_at(page, "results"));
        next = tt_format_path("%s%s", query ? path : "", query ? query : "");
        json_decref(page);
    }
    return all;
}

unsigned tt_count_lava_devices(const tt_lab *lab, const tt_lab_device *lab_device)
{
    unsigned count = 0;
    json_t *devices = request_all_pages(lab, "devices/", &(tt_error){0});
    TT_FOR_EACH_JSON (device, devices)
        count += !strcmp(tt_json_text_at(device, "device_type"), tt_address_of(lab_device)) &&
                 (!strcmp(tt_json_text_at(device, "health"), "Good") ||
                  !strcmp(tt_json_text_at(device, "health"), "Unknown"));
    json_decref(devices);
    return TT_MIN(TT_MAX(count, 1u), MOST_SLOTS);
}

static long submit(const tt_lab *lab, const tt_lab_device *lab_device, const tt_remote_job *remote_job, tt_error *error)
{
    tt_buffer definition = {0};
    long number = remote_job->memo && tt_read_text(remote_job->memo, &definition, &(tt_error){0})
                      ? strtol(tt_text_of(&definition), NULL, 10)
                      : 0;
    definition.size = 0;
    if (number <= 0 && tt_define_lava_job(lab, lab_device, remote_job, &definition, error)) {
        json_t *wrapped = json_pack("{so}", "definition", tt_json_text(tt_text_of(&definition)));
        char *body = json_dumps(wrapped, 0);
        json_t *reply = body ? request_json(lab, "jobs/", body, error) : NULL;
        tt_path text = tt_format_path("%ld\n", number = (long)json_integer_value(tt_json_at(reply, "job_ids.0")));
        if (number <= 0)
            tt_fail(error, TT_DRIVER_FAULT, "LAVA did not take the job");
        else if (remote_job->memo)
            tt_write_file(remote_job->memo, text.text, strlen(text.text), error);
        json_decref(reply);
        json_decref(wrapped);
        free(body);
    }
    tt_buffer_free(&definition);
    return number;
}

/* LAVA cancels a job on a GET. If the server refuses that, a POST is tried. */
static void cancel(const tt_lab *lab, long number)
{
    tt_buffer reply = {0};
    tt_error error = {0};
    tt_path path = tt_format_path("jobs/%ld/cancel/", number);
    if (request(lab, path.text, NULL, &reply, &error) == 405)
        request(lab, path.text, "{}", &reply, (error.status = TT_OK, &error));
    if (error.status)
        tt_tell("LAVA's job %ld could not be cancelled: %s", number, error.message);
    tt_buffer_free(&reply);
}

/* LAVA's own timeouts end a job that is running. The timeout here is for a job that no device picks up. */
static bool await(const tt_lab *lab, long number, tt_remote_job *remote_job, tt_error *error)
{
    uint64_t start = tt_now_ns();
    for (unsigned missed = 0; !error->status; tt_sleep_ns(POLL_NS)) {
        tt_error problem = {0};
        json_t *job = request_json(lab, tt_format_path("jobs/%ld/", number).text, NULL, &problem);
        bool finished = !strcmp(tt_json_text_at(job, "state"), "Finished"),
             queued = !strcmp(tt_json_text_at(job, "state"), "Submitted");
        snprintf(remote_job->place, sizeof remote_job->place, "%s", tt_json_text_at(job, "actual_device"));
        if (finished)
            tt_append_text(&remote_job->log, "LAVA's job %ld on %s ended as %s\n", number, remote_job->place,
                           tt_json_text_at(job, "health"));
        json_decref(job);
        missed = problem.status ? missed + 1 : 0;
        if (finished)
            return true;
        if (tt_interruption)
            tt_fail(error, TT_CHECK_FAILED, "interrupted");
        else if (missed > MOST_MISSED_POLLS)
            *error = problem;
        else if (queued && tt_ms(tt_now_ns() - start) > 1000 * lab->timeout_seconds)
            tt_fail(error, TT_DRIVER_FAULT, "no device took LAVA's job %ld in %g seconds", number,
                    lab->timeout_seconds);
    }
    return false;
}

/* A line of the log is `- {"dt": ..., "lvl": "target", "msg": "TEXT"}`, and base64 needs no escapes. */
static void decode_lines(const tt_buffer *log, const char *prefix, tt_buffer *decoded)
{
    tt_path start = tt_format_path("\"msg\": \"%s", prefix);
    tt_buffer text = {0};
    for (const char *at = tt_text_of(log); (at = strstr(at, start.text));) {
        at += strlen(start.text);
        tt_append_text(&text, "%.*s", (int)strcspn(at, "\"\\\n"), at);
    }
    tt_decode_base64(decoded, tt_text_of(&text));
    tt_append_text(decoded, "%s", "");
    tt_buffer_free(&text);
}

/* LAVA reports a job as Complete even if a step crashed, so each step's test case is checked. */
static void check_cases(const tt_lab *lab, long number, const tt_remote_job *remote_job, tt_error *error)
{
    json_t *cases = request_all_pages(lab, tt_format_path("jobs/%ld/tests/", number).text, error);
    for (size_t i = 0; i < remote_job->step_count; i++) {
        bool found = false;
        TT_FOR_EACH_JSON (each, cases)
            found |= !strcmp(tt_json_text_at(each, "name"), remote_job->steps[i].command);
        if (!found)
            tt_fail(error, TT_DRIVER_FAULT,
                    "LAVA's job %ld ended without its test case '%s'; its log is at %s/scheduler/job/%ld", number,
                    remote_job->steps[i].command, lab->lava_url, number);
    }
    json_decref(cases);
}

bool tt_run_on_lava(const tt_lab *lab, const tt_lab_device *lab_device, tt_remote_job *remote_job, tt_error *error)
{
    long number = submit(lab, lab_device, remote_job, error);
    tt_buffer log = {0}, output = {0};
    if (number > 0 && !await(lab, number, remote_job, error))
        cancel(lab, number);
    if (!error->status)
        check_cases(lab, number, remote_job, error);
    if (!error->status && request(lab, tt_format_path("jobs/%ld/logs/", number).text, NULL, &log, error) &&
        !error->status) {
        decode_lines(&log, TT_LAVA_LOG, &remote_job->log);
        decode_lines(&log, TT_LAVA_OUT, &output);
        if (!output.size)
            tt_fail(error, TT_DRIVER_FAULT, "LAVA's job %ld gave no result: %.800s", number,
                    tt_remote_job_message(remote_job).text);
        tt_read_steps(remote_job, &output, error);
    }
    if (remote_job->memo && error->status)
        unlink(remote_job->memo);
    tt_buffer_free(&log);
    tt_buffer_free(&output);
    return !error->status;
}
