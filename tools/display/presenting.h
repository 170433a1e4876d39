/* What --present and --pace add to `replay`, `bench` and `farm`. */
#pragma once

#include "tools/display/display.h"
#include "tools/session/session.h"

/* In a list of transforms, the one that the surface asks for. Such a turning has no transform until it is resolved. */
#define TT_SURFACE_TRANSFORM "surface"

/* What `bench` and `farm` compare by default: frames that the compositor has to turn, and frames that it need not. */
#define TT_COMPARED_ON_SCREEN "0," TT_SURFACE_TRANSFORM

typedef struct {
    bool presents, paces;
    const char *mode_name, *orientation_name; /* as given, or NULL */
    unsigned mode, orientation;               /* indices into their names */
} tt_present_options;

typedef enum { TT_LANDSCAPE, TT_PORTRAIT, TT_REVERSE_LANDSCAPE, TT_REVERSE_PORTRAIT } tt_orientation;
extern const char *const tt_orientation_names[4];

#define TT_PRESENT_OPTIONS(options) \
    {"--present", NULL, "Draw into a real swapchain, on the real compositor", .flag = &(options)->presents}, \
        {"--present-mode", "MODE", "fifo (default) and fifo-relaxed wait for vsync; mailbox and immediate do not", \
         .value = &(options)->mode_name, TT_CHOICE(&(options)->mode, tt_present_mode_names)}, \
        {"--orientation", "HOW", "On Android: landscape, portrait, reverse-landscape or reverse-portrait", \
         .value = &(options)->orientation_name, TT_CHOICE(&(options)->orientation, tt_orientation_names)}, \
        ((tt_option){"--pace", NULL, "Present no frame sooner after the last than the program did", \
                     .flag = &(options)->paces})

/* `names_surface` if TT_SURFACE_TRANSFORM has been given. */
bool tt_check_present_options(const tt_present_options *options, bool names_surface, tt_error *error);

/* Checks the options, and parses the lists as tt_parse_turnings does. With --present, `transforms` may have
 * TT_SURFACE_TRANSFORM. */
bool tt_parse_present_turnings(const tt_present_options *options, const char *transforms, const char *strategies,
                               tt_turning_list *list, tt_error *error);

/* Appends the options as words for a shell, for a command that runs elsewhere. */
void tt_pass_present_options(const tt_present_options *options, tt_buffer *words);

/* The same for a `bench` that is to have one case: the surface's transform, unless later words name another. */
void tt_pass_present_options_for_one_case(const tt_present_options *options, tt_buffer *words);

/* Whether the trace has what the options need. */
bool tt_check_presentable(const tt_present_options *options, const tt_summary *summary, tt_error *error);

/* All zeros but for the options. */
typedef struct {
    tt_present_options options;
    const tt_window_system *system;
    tt_display *display; /* NULL without --present */
    TT_ARRAY(uint64_t) pace_ns;
} tt_presenting;

/* For the app on Android, which brings its own. */
void tt_impose_window_system(const tt_window_system *system);
bool tt_is_in_app(void);

/* Whether the command has to be handed to the app, since on Android only an activity has a window. */
bool tt_presents_by_app(const tt_present_options *options);

/* Before the session, whose instance needs the window system's extension. */
bool tt_choose_window_system(tt_presenting *self, tt_session_options *session, tt_error *error);

/* Opens the window, for a replay whose first frame is that one of the trace. Stop it whatever the result. */
bool tt_start_presenting(tt_presenting *self, const tt_session *session, uint32_t first_frame, tt_error *error);

/* Gives a turning that has no transform the one that the surface asks for, if there is a surface. */
void tt_resolve_turning(const tt_presenting *self, tt_rotate_options *turning);

/* Sets the options for the pace and the surface. `plan` may be NULL for a loop that is to do without both. */
void tt_set_presenting(const tt_presenting *self, const tt_present_plan *plan, tt_replay_options *options);

/* Every replayer must be gone. After a driver's fault the window is left as it is. */
void tt_stop_presenting(tt_presenting *self, const tt_error *error);
