/* A full-screen window on the first output. Vulkan's Wayland surfaces offer no transform, so the output's is read here,
 * and a turned buffer is handed over with wl_surface_set_buffer_transform. */
#include "tools/display/display.h"

#ifdef TT_HAS_WAYLAND
#include <dlfcn.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <vulkan/vulkan_wayland.h>
#include <wayland-client-core.h>

#include "format/util/clock.h"

#define CATCH_UP_MS 250

#define WAYLAND_FUNCTIONS(X) \
    X(wl_display_connect); \
    X(wl_display_disconnect); \
    X(wl_display_get_fd); \
    X(wl_display_roundtrip); \
    X(wl_display_flush); \
    X(wl_display_prepare_read); \
    X(wl_display_cancel_read); \
    X(wl_display_read_events); \
    X(wl_display_dispatch_pending); \
    X(wl_proxy_marshal_flags); \
    X(wl_proxy_get_version); \
    X(wl_proxy_add_listener); \
    X(wl_proxy_destroy);

static struct {
    WAYLAND_FUNCTIONS(TT_DECLARE_FUNCTION)
} wl;

/* The protocols' inline functions call these four. */
#define wl_proxy_marshal_flags wl.wl_proxy_marshal_flags
#define wl_proxy_get_version wl.wl_proxy_get_version
#define wl_proxy_add_listener wl.wl_proxy_add_listener
#define wl_proxy_destroy wl.wl_proxy_destroy
#include <wayland_protocols.h>
#undef wl_proxy_marshal_flags
#undef wl_proxy_get_version
#undef wl_proxy_add_listener
#undef wl_proxy_destroy

typedef struct {
    struct wp_presentation_feedback *feedback;
    uint32_t frame;
} awaited_frame;

typedef struct {
    tt_display display;
    struct wl_display *connection;
    struct wl_registry *registry;
    struct wl_compositor *compositor;
    struct wl_output *output;
    struct xdg_wm_base *shell;
    struct wp_viewporter *viewporter;
    struct wp_presentation *presentation;
    struct wl_surface *surface;
    struct xdg_surface *window;
    struct xdg_toplevel *toplevel;
    struct wp_viewport *viewport;
    VkExtent2D mode;    /* the panel's own pixels */
    VkExtent2D logical; /* what the compositor gives the window, in its own units */
    VkExtent2D upright; /* of the buffers */
    bool is_configured, lacks_memory;
    TT_ARRAY(awaited_frame) awaited;
} wayland;

/* By enum wl_output_transform, which counts anticlockwise where Vulkan counts clockwise. */
static const VkSurfaceTransformFlagBitsKHR transforms[] = {VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                                           VK_SURFACE_TRANSFORM_ROTATE_270_BIT_KHR,
                                                           VK_SURFACE_TRANSFORM_ROTATE_180_BIT_KHR,
                                                           VK_SURFACE_TRANSFORM_ROTATE_90_BIT_KHR,
                                                           VK_SURFACE_TRANSFORM_HORIZONTAL_MIRROR_BIT_KHR,
                                                           VK_SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_270_BIT_KHR,
                                                           VK_SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_180_BIT_KHR,
                                                           VK_SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_90_BIT_KHR};

static void on_geometry(void *data, TT_UNUSED struct wl_output *output, TT_UNUSED int32_t x, TT_UNUSED int32_t y,
                        TT_UNUSED int32_t width_mm, TT_UNUSED int32_t height_mm, TT_UNUSED int32_t subpixel,
                        TT_UNUSED const char *make, TT_UNUSED const char *model, int32_t transform)
{
    wayland *self = data;
    if (!self->surface)
        self->display.surface.transform = transforms[transform & 7];
}

static void on_mode(void *data, TT_UNUSED struct wl_output *output, uint32_t flags, int32_t width, int32_t height,
                    int32_t millihertz)
{
    wayland *self = data;
    if (flags & WL_OUTPUT_MODE_CURRENT) {
        self->mode = (VkExtent2D){(uint32_t)width, (uint32_t)height};
        self->display.surface.refresh_ns = millihertz > 0 ? 1000000000000u / (uint32_t)millihertz : 0;
    }
}

static void on_ping(TT_UNUSED void *data, struct xdg_wm_base *shell, uint32_t serial)
{
    xdg_wm_base_pong(shell, serial);
}

static void on_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface, uint32_t version)
{
    static const struct wl_output_listener output = {.geometry = on_geometry, .mode = on_mode};
    static const struct xdg_wm_base_listener shell = {on_ping};
    wayland *self = data;
#define BIND(member, kind, least) \
    (!self->member && !strcmp(interface, kind##_interface.name) && version >= (least) && \
     (self->member = wl_registry_bind(registry, name, &kind##_interface, least)))
    if (BIND(compositor, wl_compositor, WL_SURFACE_SET_BUFFER_TRANSFORM_SINCE_VERSION) ||
        BIND(viewporter, wp_viewporter, 1) || BIND(presentation, wp_presentation, 1))
        return;
    if (BIND(output, wl_output, 1))
        wl_output_add_listener(self->output, &output, self);
    else if (BIND(shell, xdg_wm_base, 1))
        xdg_wm_base_add_listener(self->shell, &shell, self);
}

static void on_global_remove(TT_UNUSED void *data, TT_UNUSED struct wl_registry *registry, TT_UNUSED uint32_t name)
{
}

/* The compositor makes the buffer as large as fits. A full-screen window may be no larger than it was told. */
static void scale_to_fit(const wayland *self)
{
    VkExtent2D from = self->upright, to = self->logical;
    if (!self->viewport || !from.width || !from.height)
        return;
    if ((uint64_t)from.width * to.height > (uint64_t)to.width * from.height)
        to.height = TT_MAX((uint32_t)((uint64_t)from.height * to.width / from.width), 1u);
    else
        to.width = TT_MAX((uint32_t)((uint64_t)from.width * to.height / from.height), 1u);
    bool scales = !tt_same_extent(from, to);
    wp_viewport_set_destination(self->viewport, scales ? (int32_t)to.width : -1, scales ? (int32_t)to.height : -1);
}

static void on_size(void *data, TT_UNUSED struct xdg_toplevel *toplevel, int32_t width, int32_t height,
                    TT_UNUSED struct wl_array *states)
{
    wayland *self = data;
    if (width > 0 && height > 0)
        self->logical = (VkExtent2D){(uint32_t)width, (uint32_t)height};
}

static void on_close(void *data, TT_UNUSED struct xdg_toplevel *toplevel)
{
    ((wayland *)data)->display.surface.is_closed = true;
}

static void on_configure(void *data, struct xdg_surface *window, uint32_t serial)
{
    ((wayland *)data)->is_configured = true;
    xdg_surface_ack_configure(window, serial);
    scale_to_fit(data);
}

static uint32_t stop_awaiting(wayland *self, struct wp_presentation_feedback *feedback)
{
    uint32_t frame = 0;
    TT_FOR_EACH (each, &self->awaited) {
        if (each->feedback == feedback) {
            frame = each->frame;
            *each = self->awaited.items[--self->awaited.count];
        }
    }
    wp_presentation_feedback_destroy(feedback);
    return frame;
}

static void on_sync_output(TT_UNUSED void *data, TT_UNUSED struct wp_presentation_feedback *feedback,
                           TT_UNUSED struct wl_output *output)
{
}

static void on_presented(void *data, struct wp_presentation_feedback *feedback, uint32_t seconds_high,
                         uint32_t seconds_low, uint32_t ns, uint32_t refresh_ns, TT_UNUSED uint32_t count_high,
                         TT_UNUSED uint32_t count_low, TT_UNUSED uint32_t flags)
{
    wayland *self = data;
    tt_surface *surface = &self->display.surface;
    tt_shown_frame shown = {stop_awaiting(self, feedback),
                            ((uint64_t)seconds_high << 32 | seconds_low) * 1000000000u + ns};
    surface->refresh_ns = refresh_ns ? refresh_ns : surface->refresh_ns;
    self->lacks_memory |= !TT_APPEND(&surface->shown, shown);
}

static void on_discarded(void *data, struct wp_presentation_feedback *feedback)
{
    stop_awaiting(data, feedback);
}

/* The driver reads from the same socket, into a queue of its own. False if the connection is lost. */
static bool handle_events(wayland *self, int patience_ms)
{
    struct pollfd socket = {wl.wl_display_get_fd(self->connection), POLLIN, 0};
    if (wl.wl_display_prepare_read(self->connection) == 0) {
        wl.wl_display_flush(self->connection);
        if (poll(&socket, 1, patience_ms) <= 0)
            wl.wl_display_cancel_read(self->connection);
        else if (wl.wl_display_read_events(self->connection) < 0)
            return false;
    }
    return wl.wl_display_dispatch_pending(self->connection) >= 0;
}

static bool fail_lost(tt_error *error)
{
    return tt_fail(error, TT_UNSUPPORTED, "the connection to the Wayland compositor is lost: %s", strerror(errno));
}

/* The feedback is for the next commit, which the driver makes. */
static bool before_present(tt_surface *surface, uint32_t frame, tt_error *error)
{
    static const struct wp_presentation_feedback_listener listener = {on_sync_output, on_presented, on_discarded};
    wayland *self = (wayland *)surface;
    if (!handle_events(self, 0))
        return fail_lost(error);
    if (!self->presentation)
        return true;
    awaited_frame awaited = {wp_presentation_feedback(self->presentation, self->surface), frame};
    return tt_require_memory(error, awaited.feedback && !self->lacks_memory &&
                                        wp_presentation_feedback_add_listener(awaited.feedback, &listener, self) == 0 &&
                                        TT_APPEND(&self->awaited, awaited));
}

static VkExtent2D arrange(tt_surface *surface, VkExtent2D extent, VkSurfaceTransformFlagBitsKHR transform)
{
    wayland *self = (wayland *)surface;
    int32_t own = 0;
    for (size_t i = 0; i < TT_COUNT(transforms); i++)
        own = transforms[i] == transform ? (int32_t)i : own;
    wl_surface_set_buffer_transform(self->surface, own);
    self->upright = self->viewport ? tt_extent_across(transform, extent) : self->logical;
    scale_to_fit(self);
    return tt_extent_across(transform, self->upright);
}

static void stop_awaiting_all(wayland *self)
{
    while (self->awaited.count)
        stop_awaiting(self, self->awaited.items[0].feedback);
}

static void catch_up(tt_display *display)
{
    wayland *self = (wayland *)display;
    for (uint64_t start = tt_now_ns(); self->awaited.count && tt_ms(tt_now_ns() - start) < CATCH_UP_MS;)
        if (!handle_events(self, CATCH_UP_MS / 10))
            break;
    stop_awaiting_all(self);
}

static bool connect_to_compositor(wayland *self, tt_error *error)
{
    static const struct wl_registry_listener registry = {on_global, on_global_remove};
    void *library = dlopen("libwayland-client.so.0", RTLD_NOW);
    bool loaded = true;
#define LOAD(name) loaded = loaded && TT_LOAD_FUNCTION(library, wl, name)
    WAYLAND_FUNCTIONS(LOAD)
    if (!loaded)
        return tt_fail(error, TT_UNSUPPORTED, "--present needs libwayland-client0, version 1.20 or later");
    if (!(self->connection = wl.wl_display_connect(NULL)))
        return tt_fail(error, TT_UNSUPPORTED,
                       "--present needs a display, and the Wayland compositor %s does not answer",
                       getenv("WAYLAND_DISPLAY") ? getenv("WAYLAND_DISPLAY") : "wayland-0");
    if (!tt_require_memory(error, (self->registry = wl_display_get_registry(self->connection))))
        return false;
    wl_registry_add_listener(self->registry, &registry, self);
    /* The first answer has the globals, and the second what the output says of itself. */
    for (int answer = 0; answer < 2; answer++)
        if (wl.wl_display_roundtrip(self->connection) < 0)
            return fail_lost(error);
    return (self->compositor && self->shell && self->mode.width && self->mode.height) ||
           tt_fail(error, TT_UNSUPPORTED, "the Wayland compositor has no output, or lacks xdg_wm_base");
}

static bool open_window(tt_display *display, VkInstance instance, const char *title, tt_error *error)
{
    static const struct xdg_surface_listener window = {on_configure};
    static const struct xdg_toplevel_listener toplevel = {.configure = on_size, .close = on_close};
    wayland *self = (wayland *)display;
    tt_surface *surface = &display->surface;
    if (!connect_to_compositor(self, error) ||
        !tt_require_memory(error, (self->surface = wl_compositor_create_surface(self->compositor)) &&
                                      (self->window = xdg_wm_base_get_xdg_surface(self->shell, self->surface)) &&
                                      (self->toplevel = xdg_surface_get_toplevel(self->window))))
        return false;
    self->logical = surface->size = tt_extent_across(surface->transform, self->mode);
    self->viewport = self->viewporter ? wp_viewporter_get_viewport(self->viewporter, self->surface) : NULL;
    xdg_surface_add_listener(self->window, &window, self);
    xdg_toplevel_add_listener(self->toplevel, &toplevel, self);
    xdg_toplevel_set_title(self->toplevel, title);
    xdg_toplevel_set_app_id(self->toplevel, "turntable");
    xdg_toplevel_set_fullscreen(self->toplevel, self->output);
    wl_surface_commit(self->surface);
    while (!self->is_configured)
        if (!handle_events(self, -1))
            return fail_lost(error);
    display->compositor = tt_peer_of(wl.wl_display_get_fd(self->connection));
    surface->takes_transform = true;
    surface->tells_shown_times = self->presentation != NULL;
    surface->arrange = arrange;
    surface->before_present = before_present;
    PFN_vkCreateWaylandSurfaceKHR create =
        (PFN_vkCreateWaylandSurfaceKHR)vkGetInstanceProcAddr(instance, "vkCreateWaylandSurfaceKHR");
    VkWaylandSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_WAYLAND_SURFACE_CREATE_INFO_KHR, NULL, 0, self->connection,
                                          self->surface};
    return create && create(instance, &info, NULL, &surface->handle) == VK_SUCCESS;
}

/* The compositor destroys its side of each object with the connection. */
static void close_window(tt_display *display)
{
    wayland *self = (wayland *)display;
    void *const proxies[] = {self->viewport,   self->toplevel, self->window, self->surface,    self->presentation,
                             self->viewporter, self->shell,    self->output, self->compositor, self->registry};
    stop_awaiting_all(self);
    for (size_t i = 0; i < TT_COUNT(proxies); i++)
        if (proxies[i])
            wl.wl_proxy_destroy(proxies[i]);
    if (self->connection)
        wl.wl_display_disconnect(self->connection);
    free(self->awaited.items);
}
#endif

const tt_window_system tt_wayland = {
    .name = "wayland",
    .extension = "VK_KHR_wayland_surface",
    .packages = "libwayland-dev and wayland-protocols",
#ifdef TT_HAS_WAYLAND
    .size = sizeof(wayland),
    .open = open_window,
    .catch_up = catch_up,
    .close = close_window,
#endif
};
