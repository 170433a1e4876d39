/* The checks of `doctor` on one device. */
#pragma once

#include "tools/lab/lab.h"

/* Describes the machine that this runs on: the build of this program, the kernel, the sensors and the free space. */
json_t *tt_describe_system(void);

/* An object with `target`, `checks`, and the details that the checks collected. Each check has a `name`, a `status`
 * (ok, warning, failed or skipped), what was `found`, and `advice` unless it is ok. `package` may be NULL. */
json_t *tt_examine_device(const tt_lab *lab, const tt_lab_device *lab_device, const char *package);

/* The same for a name that stands for no device, such as adb:all with no phone. */
json_t *tt_examine_absent_device(const char *name, const tt_error *error);
