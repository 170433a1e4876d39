#include "tools/pictures/window.h"

#ifdef TT_HAS_SDL
#include <SDL.h>
#include <dlfcn.h>
#include <stdlib.h>

#define SDL_FUNCTIONS(X) \
    X(SDL_SetHint); \
    X(SDL_Init); \
    X(SDL_Quit); \
    X(SDL_GetError); \
    X(SDL_GetCurrentVideoDriver); \
    X(SDL_CreateWindow); \
    X(SDL_SetWindowSize); \
    X(SDL_GetWindowSurface); \
    X(SDL_CreateRGBSurfaceWithFormatFrom); \
    X(SDL_UpperBlitScaled); \
    X(SDL_FreeSurface); \
    X(SDL_UpdateWindowSurface); \
    X(SDL_PollEvent);

struct tt_window {
#define DECLARE(name) __typeof__(name) *name
    SDL_FUNCTIONS(DECLARE)
    const char *title;
    SDL_Window *window;
    VkExtent2D extent;
};

static bool has_display(tt_window *self)
{
    self->SDL_SetHint(SDL_HINT_NO_SIGNAL_HANDLERS, "1");
    self->SDL_SetHint(SDL_HINT_FRAMEBUFFER_ACCELERATION, getenv("DISPLAY") ? "0" : "1");
    /* With no display, SDL falls back to a driver that shows nothing. */
    return self->SDL_Init(SDL_INIT_VIDEO) == 0 && strcmp(self->SDL_GetCurrentVideoDriver(), "offscreen") != 0 &&
           strcmp(self->SDL_GetCurrentVideoDriver(), "dummy") != 0;
}

tt_window *tt_window_open(const char *title, tt_error *error)
{
    void *library = dlopen("libSDL2-2.0.so.0", RTLD_NOW);
    tt_window *self = library ? tt_allocate(1, sizeof *self, error) : NULL;
    bool loaded = self != NULL;
#define LOAD(name) loaded = loaded && (*(void **)&self->name = dlsym(library, #name))
    SDL_FUNCTIONS(LOAD)
    if (loaded && has_display(self)) {
        self->title = title;
        return self;
    }
    tt_fail(error, TT_UNSUPPORTED,
            loaded ? "--window needs a display, and none answers here" : "--window needs SDL2: install libsdl2-2.0-0");
    free(self);
    return NULL;
}

bool tt_window_show(tt_window *self, const tt_picture *picture, bool *closed, tt_error *error)
{
    int width = (int)picture->extent.width, height = (int)picture->extent.height;
    if (!self->window)
        self->window =
            self->SDL_CreateWindow(self->title, SDL_WINDOWPOS_UNDEFINED, SDL_WINDOWPOS_UNDEFINED, width, height, 0);
    else if (!tt_same_extent(self->extent, picture->extent))
        self->SDL_SetWindowSize(self->window, width, height);
    self->extent = picture->extent;
    for (SDL_Event event; self->SDL_PollEvent(&event);)
        *closed |= event.type == SDL_QUIT || (event.type == SDL_KEYDOWN && event.key.keysym.sym == SDLK_ESCAPE);
    SDL_Surface *screen = self->window ? self->SDL_GetWindowSurface(self->window) : NULL;
    SDL_Surface *source =
        self->SDL_CreateRGBSurfaceWithFormatFrom(picture->pixels, width, height, 24, width * 3, SDL_PIXELFORMAT_RGB24);
    bool shown = screen && source && self->SDL_UpperBlitScaled(source, NULL, screen, NULL) == 0 &&
                 self->SDL_UpdateWindowSurface(self->window) == 0;
    self->SDL_FreeSurface(source);
    return shown || tt_fail(error, TT_UNSUPPORTED, "cannot show the window: %s", self->SDL_GetError());
}

void tt_window_close(tt_window *self)
{
    if (self)
        self->SDL_Quit();
    free(self);
}

#else

tt_window *tt_window_open(TT_UNUSED const char *title, tt_error *error)
{
    tt_fail(error, TT_UNSUPPORTED, "--window needs a build that had SDL2 (libsdl2-dev)");
    return NULL;
}

bool tt_window_show(TT_UNUSED tt_window *window, TT_UNUSED const tt_picture *picture, TT_UNUSED bool *closed,
                    tt_error *error)
{
    return tt_window_open(NULL, error);
}

void tt_window_close(TT_UNUSED tt_window *window)
{
}

#endif
