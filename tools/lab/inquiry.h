/* Asking a device of the farm what its GPUs can do. */
#pragma once

#include "tools/lab/lab.h"

typedef enum {
    TT_ALL_GPUS,      /* that the device's name stands for */
    TT_REPLAYING_GPU, /* the one that a job would run on */
} tt_gpu_choice;

/* Appends the entries of `devices --json` to `gpus`, each with the device's name as its `target`. */
bool tt_ask_gpus(const tt_lab *lab, const tt_lab_device *lab_device, tt_gpu_choice choice, json_t *gpus,
                 tt_error *error);

/* The same for each of the names, which may include adb:all. It checks the lab's options first. */
bool tt_ask_gpus_of_all(tt_lab *lab, const tt_strings *names, tt_gpu_choice choice, json_t *gpus, tt_error *error);
