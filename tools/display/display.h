/* Windows to present to. Their libraries are loaded only when one is opened, so the program runs without them. */
#pragma once

#include <sys/types.h>

#include "replay/present/surface.h"

typedef struct tt_display tt_display;

typedef struct {
    const char *name;      /* in results, and for TURNTABLE_WINDOW_SYSTEM */
    const char *extension; /* of the instance */
    const char *packages;  /* that a build needs for it */
    size_t size;           /* of its state, which starts with a tt_display */
    /* NULL if this build lacks it. Fills in the zeroed state, but for the mode. `close` follows whatever the result. */
    bool (*open)(tt_display *display, VkInstance instance, const char *title, tt_error *error);
    /* Waits a little for the times of the last frames. May be NULL, as may the next. */
    void (*catch_up)(tt_display *display);
    void (*close)(tt_display *display);
} tt_window_system;

struct tt_display {
    tt_surface surface;
    const tt_window_system *system;
    VkInstance instance;
    pid_t compositor; /* or 0 */
};

extern const tt_window_system tt_wayland, tt_x11;

/* For a window system's file: each function of a library is a member of `table`, under its own name. */
#define TT_DECLARE_FUNCTION(name) __typeof__(name) *name
#define TT_LOAD_FUNCTION(library, table, name) ((library) && (*(void **)&(table).name = dlsym(library, #name)))

/* The process at the other end of a Unix socket, or 0. */
pid_t tt_peer_of(int socket);
