#include "tools/lab/lava_job.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/json/base64.h"
#include "tools/lab/transport.h"
#include "tools/os/text.h"

static const char default_actions[] = "- deploy: {to: ssh, os: debian}\n"
                                      "- boot: {method: ssh, connection: ssh, prompts: ['[#$] $']}\n";

static bool publish(const tt_lab *lab, const tt_payload *payload, tt_error *error)
{
    tt_path path = tt_format_path("%s/%s", lab->publish_folder, payload->name.text);
    if (access(path.text, R_OK) == 0)
        return true;
    tt_output output = {0};
    FILE *from = fopen(payload->local.text, "rbe");
    if (!from)
        return tt_fail(error, TT_BAD_FILE, "cannot open %s: %s", payload->local.text, strerror(errno));
    if (tt_make_folder(tt_format_path("%.*s", (int)(strrchr(path.text, '/') - path.text), path.text).text, error) &&
        tt_output_open(&output, path.text, error)) {
        char block[1 << 16];
        for (size_t size; (size = fread(block, 1, sizeof block, from)) > 0;)
            fwrite(block, 1, size, output.file);
        if (ferror(from))
            tt_fail(error, TT_BAD_FILE, "cannot read %s", payload->local.text);
    }
    fclose(from);
    return tt_output_close(&output, error);
}

/* It is not known yet which device will take the job, so the script can choose among the replayers of all platforms. */
static void write_replayers(const tt_lab *lab, tt_buffer *script, tt_error *error)
{
    static const char *const platforms[] = {"linux-x86_64", "linux-aarch64", "linux-armv7l", "linux-riscv64",
                                            "android-aarch64"};
    tt_append_text(script, "platform=$(%s)\ncase $platform in\n", tt_platform_script);
    for (size_t i = 0; i < TT_COUNT(platforms); i++) {
        tt_payloads payloads = {0};
        tt_error problem = {0};
        if (tt_add_replayer(lab, platforms[i], &payloads, &problem)) {
            tt_append_text(script, "%s)\n", platforms[i]);
            TT_FOR_EACH (payload, &payloads)
                if (publish(lab, payload, error))
                    tt_append_text(script, "fetch %s\n", payload->name.text);
            tt_write_program_choice(script, payloads.items);
            tt_append_text(script, ";;\n");
        } else if (problem.status != TT_UNSUPPORTED) {
            tt_fail(error, problem.status, "%s", problem.message);
        }
        free(payloads.items);
    }
    tt_append_text(script,
                   "*) echo \"turntable: there is no replayer for $platform; see --replayer\" >&2; exit 1;;\nesac\n");
}

static bool write_script(const tt_lab *lab, const tt_remote_job *remote_job, tt_buffer *script, tt_error *error)
{
    tt_payload trace = {0};
    if (remote_job->trace && (!tt_trace_payload(remote_job->trace, &trace, error) || !publish(lab, &trace, error)))
        return false;
    tt_append_text(script, "set --");
    tt_append_word(script, lab->publish_url);
    tt_append_word(script, lab->device_folder ? lab->device_folder : "/var/tmp/turntable");
    tt_append_text(script, "\nurl=$1; work=$PWD\n"
                           "fetch() {\n"
                           "[ -e \"$1\" ] || { mkdir -p \"$(dirname \"$1\")\" && { curl -fsS -o \"$1.$$\" \"$url/$1\" "
                           "|| wget -q -O \"$1.$$\" \"$url/$1\"; } &&\n"
                           "chmod 755 \"$1.$$\" && mv \"$1.$$\" \"$1\"; } || { rm -f \"$1.$$\"; echo \"turntable: "
                           "cannot fetch $url/$1\" >&2; exit 1; }\n"
                           "}\n"
                           "(mkdir -p \"$2\" && cd \"$2\" || exit\n");
    write_replayers(lab, script, error);
    if (remote_job->trace)
        tt_append_text(script, "fetch %s\n", trace.name.text);
    tt_write_steps(script, remote_job, "\"$program\"", trace.name.text, false);
    tt_append_text(script, ") >\"$work/out\" 2>\"$work/log\"\n"
                           "base64 out | sed 's/^/" TT_LAVA_OUT "/'\n"
                           "tail -c 16000 log | base64 | sed 's/^/" TT_LAVA_LOG "/'\n"
                           "set -- $(sed -n 's/^@turntable-status //p' out)\n");
    for (size_t i = 0; i < remote_job->step_count; i++)
        tt_append_text(script, "lava-test-case %s --result $([ \"$%zu\" = 0 ] && echo pass || echo fail)\n",
                       remote_job->steps[i].command, i + 1);
    tt_append_text(
        script, "fps=$(sed -n 's/^ *\"fps\": \\([0-9.]*\\),$/\\1/p' out | head -n 1)\n"
                "[ -z \"$fps\" ] || lava-test-case frame-rate --result pass --measurement \"$fps\" --units frames/s\n");
    return !error->status;
}

/* YAML forbids DEL, the C1 controls, U+FFFE and U+FFFF, and breaks lines at U+2028 and U+2029. JSON does neither. */
static json_t *yaml_text(const char *text)
{
    tt_path copy = tt_printable(text);
    for (uint8_t *at = (uint8_t *)copy.text; *at; at++) {
        size_t length = tt_utf8_length(at);
        if (length == 2 ? at[0] == 0xC2 && at[1] < 0xA0
                        : length == 3 && ((at[0] == 0xE2 && at[1] == 0x80 && (at[2] | 1) == 0xA9) ||
                                          (at[0] == 0xEF && at[1] == 0xBF && at[2] >= 0xBE)))
            memset(at, '?', length);
    }
    return tt_json_text(copy.text);
}

/* Apart from those characters, JSON is valid YAML, and its quoting keeps any name a string. */
static void append_value(tt_buffer *definition, const char *before, json_t *value)
{
    char *text = json_dumps(value, JSON_ENCODE_ANY);
    definition->failed |= !text;
    tt_append_text(definition, "%s%s\n", before, text ? text : "");
    free(text);
    json_decref(value);
}

bool tt_define_lava_job(const tt_lab *lab, const tt_lab_device *lab_device, const tt_remote_job *remote_job,
                        tt_buffer *definition, tt_error *error)
{
    tt_buffer script = {0}, encoded = {0}, actions = {0};
    if (write_script(lab, remote_job, &script, error) &&
        (!lab->lava_actions || tt_read_text(lab->lava_actions, &actions, error))) {
        tt_encode_base64(&encoded, script.data, script.size);
        json_int_t seconds = (json_int_t)lab->timeout_seconds + 1;
        append_value(definition, "device_type: ", yaml_text(tt_address_of(lab_device)));
        append_value(definition, "job_name: ", yaml_text(tt_format_path("Turntable: %.150s", remote_job->title).text));
        append_value(definition, "timeouts: ",
                     json_pack("{s{sI} s{sI} s{si}}", "job", "seconds", seconds + 1800, "action", "seconds",
                               seconds + 600, "connection", "minutes", 2));
        tt_append_text(definition, "priority: medium\nvisibility: personal\nactions:\n%s\n",
                       lab->lava_actions ? tt_text_of(&actions) : default_actions);
        json_t *test = json_pack("{s{ss ss} s{s[os]}}", "metadata", "format", "Lava-Test Test Definition 1.0", "name",
                                 "turntable", "run", "steps",
                                 json_sprintf("echo %.*s | base64 -d >turntable.sh", (int)encoded.size, encoded.data),
                                 "sh turntable.sh");
        append_value(definition, "- test: ",
                     json_pack("{s{sI} s[{ss ss ss so}]}", "timeout", "seconds", seconds, "definitions", "from",
                               "inline", "name", "turntable", "path", "inline/turntable.yaml", "repository", test));
    }
    if (script.failed || encoded.failed || definition->failed)
        tt_out_of_memory(error);
    tt_buffer_free(&script);
    tt_buffer_free(&encoded);
    tt_buffer_free(&actions);
    return !error->status;
}
