/* Each scene is a Vulkan program of its own. */
#pragma once

#include "generated/scene_shaders.h"
#include "tests/programs/app.h"

typedef struct {
    const char *name;
    void (*run)(app *a);
} scene;

#define SCENE(function) \
    { \
#function, function \
    }
#define OPEN(a, ...) open_app(a, (app_wishes){__VA_ARGS__})
#define ONE_SAMPLE VK_SAMPLE_COUNT_1_BIT
#define FOUR_SAMPLES VK_SAMPLE_COUNT_4_BIT
#define POISON ((void *)0x11)
#define GENERAL VK_IMAGE_LAYOUT_GENERAL
#define COLOR_LAYER \
    { \
        VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1 \
    }

/* The words that the DATA shader shows. */
#define SHOWN_WORDS 64u
#define SHOWN_SIZE (SHOWN_WORDS * sizeof(uint32_t))

void fill_words(uint32_t *words, size_t count, uint32_t seed);
void show_data(app *a, VkBuffer data, uint32_t offset);

/* Lists a file's scenes. */
#define SCENES(...) \
    __attribute__((constructor)) static void list_scenes(void) \
    { \
        static const scene list[] = {__VA_ARGS__}; \
        add_scenes(list, COUNT(list)); \
    }
void add_scenes(const scene *list, size_t count);
