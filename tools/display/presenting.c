#include "tools/display/presenting.h"

#include <glob.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/cli/options.h"
#include "tools/os/text.h"

#define ANDROID_NAME "android"

const char *const tt_orientation_names[4] = {"landscape", "portrait", "reverse-landscape", "reverse-portrait"};

static const tt_window_system *imposed;

bool tt_check_present_options(const tt_present_options *options, bool names_surface, tt_error *error)
{
    const char *given = options->mode_name          ? "--present-mode"
                        : options->orientation_name ? "--orientation"
                        : names_surface             ? "--transform " TT_SURFACE_TRANSFORM
                                                    : NULL;
    return options->presents || !given || tt_fail(error, TT_BAD_USAGE, "%s needs --present", given);
}

bool tt_parse_present_turnings(const tt_present_options *options, const char *transforms, const char *strategies,
                               tt_turning_list *list, tt_error *error)
{
    bool names_surface = transforms && strstr(transforms, TT_SURFACE_TRANSFORM);
    if (!tt_check_present_options(options, names_surface, error) || !names_surface)
        return !error->status && tt_parse_turnings(transforms, strategies, list, error);
    tt_path items = tt_format_path("%s", transforms);
    for (char *rest = items.text, *item; (item = strsep(&rest, ",")) && !error->status;)
        tt_parse_turnings(strcmp(item, TT_SURFACE_TRANSFORM) ? item : NULL, strategies, list, error);
    return !error->status;
}

void tt_pass_present_options(const tt_present_options *options, tt_buffer *words)
{
    const char *const values[][2] = {{"--present-mode", options->mode_name},
                                     {"--orientation", options->orientation_name}};
    if (options->presents)
        tt_append_word(words, "--present");
    if (options->paces)
        tt_append_word(words, "--pace");
    tt_append_options(words, values, TT_COUNT(values));
}

void tt_pass_present_options_for_one_case(const tt_present_options *options, tt_buffer *words)
{
    tt_pass_present_options(options, words);
    if (options->presents)
        tt_append_text(words, " --transform " TT_SURFACE_TRANSFORM);
}

bool tt_check_presentable(const tt_present_options *options, const tt_summary *summary, tt_error *error)
{
    const char *path = summary->trace.file.path;
    if ((options->presents || options->paces) && !summary->trace.totals.presents)
        return tt_fail(error, TT_BAD_USAGE, "%s needs a program that presents, and that of %s never does",
                       options->presents ? "--present" : "--pace", path);
    return !options->paces || !isnan(tt_recorded_seconds(&summary->times, 1)) ||
           tt_fail(error, TT_NOT_ENOUGH_DATA,
                   "--pace needs the times of the presents, and %s is from before they were recorded", path);
}

void tt_impose_window_system(const tt_window_system *system)
{
    imposed = system;
}

bool tt_is_in_app(void)
{
    return imposed != NULL;
}

static const char *setting(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

bool tt_presents_by_app(const tt_present_options *options)
{
    const char *wanted = setting("TURNTABLE_WINDOW_SYSTEM");
    return options->presents && !imposed &&
           (wanted ? !strcmp(wanted, ANDROID_NAME) : !access("/system/build.prop", F_OK));
}

/* A session over ssh has the user's runtime folder, but names no display. */
static bool find_wayland_socket(void)
{
    const char *folder = setting("XDG_RUNTIME_DIR");
    glob_t found = {0};
    bool has_one = folder && glob(tt_format_path("%s/wayland-[0-9]", folder).text, 0, NULL, &found) == 0 &&
                   setenv("WAYLAND_DISPLAY", found.gl_pathv[0], 1) == 0;
    globfree(&found);
    return has_one;
}

static const tt_window_system *find_window_system(tt_error *error)
{
    const char *const names[] = {tt_wayland.name, tt_x11.name, ANDROID_NAME},
                      *wanted = setting("TURNTABLE_WINDOW_SYSTEM");
    unsigned index = 0;
    if (wanted)
        return !tt_parse_choice("TURNTABLE_WINDOW_SYSTEM", wanted, names, TT_COUNT(names), &index, error) ? NULL
               : index                                                                                    ? &tt_x11
                                                                                                          : &tt_wayland;
    if (setting("DISPLAY") && !(setting("WAYLAND_DISPLAY") && tt_wayland.open))
        return &tt_x11;
    if (setting("WAYLAND_DISPLAY") || find_wayland_socket())
        return &tt_wayland;
    tt_fail(error, TT_UNSUPPORTED, "--present needs a display, and neither WAYLAND_DISPLAY nor DISPLAY names one");
    return NULL;
}

bool tt_choose_window_system(tt_presenting *self, tt_session_options *session, tt_error *error)
{
    if (!self->options.presents || !(self->system = imposed ? imposed : find_window_system(error)))
        return !error->status;
    if (self->options.orientation_name && !imposed)
        tt_tell("note: --orientation is for Android; here the screen stays as it is");
    session->surface_extension = self->system->extension;
    return self->system->open || tt_fail(error, TT_UNSUPPORTED, "--present on %s needs a build that had %s",
                                         self->system->name, self->system->packages);
}

/* A transform that the driver reports comes before that of the window system. */
static bool ask_surface(tt_surface *surface, const tt_gpu *gpu)
{
    VkBool32 can_present = VK_FALSE;
    for (uint32_t family = 0; family < gpu->family_count && !can_present; family++)
        vkGetPhysicalDeviceSurfaceSupportKHR(gpu->handle, family, surface->handle, &can_present);
    VkSurfaceCapabilitiesKHR offered;
    if (!gpu->has_swapchains || !can_present ||
        vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu->handle, surface->handle, &offered) != VK_SUCCESS)
        return false;
    if (!surface->transform || offered.currentTransform != VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR)
        surface->transform = tt_transform_to_vulkan(tt_transform_from_vulkan(offered.currentTransform));
    return true;
}

static bool open_display(tt_presenting *self, const tt_session *session, tt_error *error)
{
    tt_display *display = self->display = tt_allocate(1, self->system->size, error);
    if (!display)
        return false;
    display->system = self->system;
    display->instance = session->instance.handle;
    display->surface.mode = self->options.mode_name ? (VkPresentModeKHR)self->options.mode : VK_PRESENT_MODE_FIFO_KHR;
    return (self->system->open(display, display->instance, "Turntable", error) &&
            ask_surface(&display->surface, &session->gpu)) ||
           tt_fail(error, TT_UNSUPPORTED, "%s cannot present to this %s display", session->gpu.properties->deviceName,
                   self->system->name);
}

bool tt_start_presenting(tt_presenting *self, const tt_session *session, uint32_t first_frame, tt_error *error)
{
    const tt_summary *summary = &session->summary;
    if (!tt_check_presentable(&self->options, summary, error))
        return false;
    for (uint32_t frame = first_frame; self->options.paces && frame <= tt_trace_frames(&summary->trace); frame++) {
        double seconds = tt_recorded_seconds(&summary->times, frame) - tt_recorded_seconds(&summary->times, frame - 1);
        if (!TT_ADD(error, &self->pace_ns, seconds > 0 ? (uint64_t)(fmin(seconds, 1e6) * 1e9) : 0))
            return false;
    }
    return !self->system || open_display(self, session, error);
}

void tt_resolve_turning(const tt_presenting *self, tt_rotate_options *turning)
{
    if (self->display && !turning->has_transform) {
        turning->has_transform = true;
        turning->transform = tt_transform_from_vulkan(self->display->surface.transform);
    }
}

void tt_set_presenting(const tt_presenting *self, const tt_present_plan *plan, tt_replay_options *options)
{
    options->surface = plan && self->display ? &self->display->surface : NULL;
    options->present_plan = plan;
    options->pace_ns = self->pace_ns.items;
    options->paced_frame_count = plan ? self->pace_ns.count : 0;
}

void tt_stop_presenting(tt_presenting *self, const tt_error *error)
{
    tt_display *display = self->display;
    free(self->pace_ns.items);
    if (!display || error->status == TT_DRIVER_FAULT)
        return;
    if (display->surface.handle)
        vkDestroySurfaceKHR(display->instance, display->surface.handle, NULL);
    if (display->system->close)
        display->system->close(display);
    free(display->surface.shown.items);
    free(display);
    self->display = NULL;
}
