/* What app_process.c and libvulkan.c share. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* The panel is taller than wide. */
#define PANEL_WIDTH 64
#define PANEL_HEIGHT 96

struct ANativeWindow {
    _Atomic unsigned quarter_turns; /* of the screen */
    _Atomic bool is_destroyed, is_in_background, keeps_screen_on, hides_system_bars;
    pid_t process; /* binder does not work after a fork */
};

/* Aborts unless the rule holds. */
__attribute__((visibility("default"))) void android_requires(bool holds, const char *rule);
