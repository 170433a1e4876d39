#include "tools/lab/inquiry.h"

#include <stdlib.h>

static bool is_chosen(const tt_lab_device *lab_device, const json_t *gpu, tt_gpu_choice choice)
{
    bool is_local = lab_device->transport == TT_LOCAL;
    if (is_local && strcmp(tt_address_of(lab_device), "auto") != 0)
        return tt_json_number_at(gpu, "index") == strtod(tt_address_of(lab_device), NULL);
    /* An older build does not say which GPU is the default, and then all are chosen. */
    return (choice == TT_ALL_GPUS && !is_local) || !json_is_false(tt_json_at(gpu, "default"));
}

bool tt_ask_gpus(const tt_lab *lab, const tt_lab_device *lab_device, tt_gpu_choice choice, json_t *gpus,
                 tt_error *error)
{
    tt_remote_job remote_job = {.title = "devices", .steps = {{.command = "devices"}}, .step_count = 1};
    size_t earlier_count = json_array_size(gpus);
    int status = tt_run_remote_job(lab, lab_device, &remote_job, error) ? remote_job.steps[0].status : 0;
    tt_path said = tt_remote_job_message(&remote_job);
    if (status && said.text[0])
        tt_fail(error, status == TT_DRIVER_FAULT ? TT_DRIVER_FAULT : TT_UNSUPPORTED, "%.900s", said.text);
    else if (status)
        tt_fail(error, TT_UNSUPPORTED, "Turntable ended there with status %d: %.600s", status,
                tt_last_line(&remote_job.log));
    json_t *found = tt_json_at(remote_job.steps[0].result, "devices");
    TT_FOR_EACH_JSON (gpu, found)
        if (is_chosen(lab_device, gpu, choice) &&
            json_object_set_new(gpu, "target", tt_json_text(lab_device->name)) == 0)
            json_array_append(gpus, gpu);
    if (json_array_size(gpus) == earlier_count)
        tt_fail(error, TT_BAD_USAGE, "there is no such GPU; `turntable devices` lists those here");
    tt_remote_job_free(&remote_job);
    return !error->status;
}

bool tt_ask_gpus_of_all(tt_lab *lab, const tt_strings *names, tt_gpu_choice choice, json_t *gpus, tt_error *error)
{
    tt_lab_devices lab_devices = {0};
    for (size_t i = 0; i < names->count && tt_add_lab_device(&lab_devices, names->items[i], error); i++)
        continue;
    if (!error->status && tt_check_lab(lab, &lab_devices, error))
        TT_FOR_EACH (lab_device, &lab_devices)
            if (!error->status && !tt_ask_gpus(lab, lab_device, choice, gpus, error))
                tt_locate_error(error, "%s", lab_device->name);
    free(lab_devices.items);
    return !error->status;
}
