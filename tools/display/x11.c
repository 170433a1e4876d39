/* A window of the swapchain's size. X11 has no way to hand over a turned frame, and tells nothing of when one was
 * shown.
 */
#include "tools/display/display.h"

#ifdef TT_HAS_X11
#include <dlfcn.h>
#include <stdlib.h>
#include <xcb/randr.h>
#include <xcb/xcb.h>

#include <vulkan/vulkan_xcb.h>

#define XCB_FUNCTIONS(X) \
    X(xcb_connect); \
    X(xcb_disconnect); \
    X(xcb_connection_has_error); \
    X(xcb_get_file_descriptor); \
    X(xcb_get_setup); \
    X(xcb_setup_roots_iterator); \
    X(xcb_screen_next); \
    X(xcb_get_extension_data); \
    X(xcb_generate_id); \
    X(xcb_create_window); \
    X(xcb_configure_window); \
    X(xcb_map_window); \
    X(xcb_change_property); \
    X(xcb_intern_atom); \
    X(xcb_intern_atom_reply); \
    X(xcb_poll_for_event); \
    X(xcb_flush);

#define RANDR_FUNCTIONS(X) \
    X(xcb_randr_id); \
    X(xcb_randr_query_version); \
    X(xcb_randr_query_version_reply); \
    X(xcb_randr_get_screen_info); \
    X(xcb_randr_get_screen_info_reply);

typedef struct {
    tt_display display;
    XCB_FUNCTIONS(TT_DECLARE_FUNCTION)
    RANDR_FUNCTIONS(TT_DECLARE_FUNCTION)
    xcb_connection_t *connection;
    xcb_window_t window;
    xcb_atom_t delete_window;
} x11;

#define LOAD(name) loaded = loaded && TT_LOAD_FUNCTION(library, *self, name)

static xcb_atom_t atom_named(const x11 *self, const char *name)
{
    xcb_intern_atom_reply_t *reply = self->xcb_intern_atom_reply(
        self->connection, self->xcb_intern_atom(self->connection, 0, (uint16_t)strlen(name), name), NULL);
    xcb_atom_t atom = reply ? reply->atom : XCB_ATOM_NONE;
    free(reply);
    return atom;
}

static void set_property(const x11 *self, xcb_atom_t name, xcb_atom_t type, uint8_t bits, size_t count,
                         const void *data)
{
    self->xcb_change_property(self->connection, XCB_PROP_MODE_REPLACE, self->window, name, type, bits, (uint32_t)count,
                              data);
}

/* 0 if it is not known. The server gives the rate only to a client that has asked for RandR 1.1. */
static uint64_t refresh_ns(x11 *self)
{
    void *library = dlopen("libxcb-randr.so.0", RTLD_NOW);
    bool loaded = true;
    RANDR_FUNCTIONS(LOAD)
    const xcb_query_extension_reply_t *randr =
        loaded ? self->xcb_get_extension_data(self->connection, self->xcb_randr_id) : NULL;
    if (!randr || !randr->present)
        return 0;
    free(self->xcb_randr_query_version_reply(self->connection, self->xcb_randr_query_version(self->connection, 1, 1),
                                             NULL));
    xcb_randr_get_screen_info_reply_t *screen = self->xcb_randr_get_screen_info_reply(
        self->connection, self->xcb_randr_get_screen_info(self->connection, self->window), NULL);
    uint64_t ns = screen && screen->rate ? 1000000000u / screen->rate : 0;
    free(screen);
    return ns;
}

/* A tiling window manager leaves a window alone whose least and greatest sizes agree (ICCCM 4.1.2.3). */
static VkExtent2D arrange(tt_surface *surface, VkExtent2D extent, TT_UNUSED VkSurfaceTransformFlagBitsKHR transform)
{
    enum { HAS_LEAST_SIZE = 16, HAS_GREATEST_SIZE = 32 };
    const x11 *self = (const x11 *)surface;
    const uint32_t hints[18] = {HAS_LEAST_SIZE | HAS_GREATEST_SIZE, [5] = extent.width, extent.height, extent.width,
                                extent.height};
    set_property(self, XCB_ATOM_WM_NORMAL_HINTS, XCB_ATOM_WM_SIZE_HINTS, 32, TT_COUNT(hints), hints);
    self->xcb_configure_window(self->connection, self->window, XCB_CONFIG_WINDOW_WIDTH | XCB_CONFIG_WINDOW_HEIGHT,
                               &hints[5]);
    self->xcb_map_window(self->connection, self->window);
    self->xcb_flush(self->connection);
    return extent;
}

static bool before_present(tt_surface *surface, TT_UNUSED uint32_t frame, tt_error *error)
{
    const x11 *self = (const x11 *)surface;
    for (xcb_generic_event_t *event; (event = self->xcb_poll_for_event(self->connection)); free(event))
        surface->is_closed |= (event->response_type & 0x7F) == XCB_CLIENT_MESSAGE &&
                              ((xcb_client_message_event_t *)event)->data.data32[0] == self->delete_window;
    return !self->xcb_connection_has_error(self->connection) ||
           tt_fail(error, TT_UNSUPPORTED, "the connection to the X server is lost");
}

static bool open_window(tt_display *display, VkInstance instance, const char *title, tt_error *error)
{
    x11 *self = (x11 *)display;
    void *library = dlopen("libxcb.so.1", RTLD_NOW);
    bool loaded = true;
    XCB_FUNCTIONS(LOAD)
    if (!loaded)
        return tt_fail(error, TT_UNSUPPORTED, "--present needs libxcb1");
    int number = 0;
    self->connection = self->xcb_connect(NULL, &number);
    if (self->xcb_connection_has_error(self->connection))
        return tt_fail(error, TT_UNSUPPORTED, "--present needs a display, and the X server %s does not answer",
                       getenv("DISPLAY") ? getenv("DISPLAY") : "that DISPLAY should name");
    xcb_screen_iterator_t screens = self->xcb_setup_roots_iterator(self->xcb_get_setup(self->connection));
    while (number-- > 0)
        self->xcb_screen_next(&screens);
    self->window = self->xcb_generate_id(self->connection);
    self->xcb_create_window(self->connection, XCB_COPY_FROM_PARENT, self->window, screens.data->root, 0, 0, 64, 64, 0,
                            XCB_WINDOW_CLASS_INPUT_OUTPUT, screens.data->root_visual, 0, NULL);
    self->delete_window = atom_named(self, "WM_DELETE_WINDOW");
    set_property(self, atom_named(self, "WM_PROTOCOLS"), XCB_ATOM_ATOM, 32, 1, &self->delete_window);
    set_property(self, XCB_ATOM_WM_NAME, XCB_ATOM_STRING, 8, strlen(title), title);
    display->compositor = tt_peer_of(self->xcb_get_file_descriptor(self->connection));
    display->surface.refresh_ns = refresh_ns(self);
    display->surface.arrange = arrange;
    display->surface.before_present = before_present;
    PFN_vkCreateXcbSurfaceKHR create =
        (PFN_vkCreateXcbSurfaceKHR)vkGetInstanceProcAddr(instance, "vkCreateXcbSurfaceKHR");
    VkXcbSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_XCB_SURFACE_CREATE_INFO_KHR, NULL, 0, self->connection,
                                      self->window};
    return create && create(instance, &info, NULL, &display->surface.handle) == VK_SUCCESS;
}

static void close_window(tt_display *display)
{
    const x11 *self = (const x11 *)display;
    if (self->connection)
        self->xcb_disconnect(self->connection);
}
#endif

const tt_window_system tt_x11 = {
    .name = "x11",
    .extension = "VK_KHR_xcb_surface",
    .packages = "libxcb1-dev and libxcb-randr0-dev",
#ifdef TT_HAS_X11
    .size = sizeof(x11),
    .open = open_window,
    .close = close_window,
#endif
};
