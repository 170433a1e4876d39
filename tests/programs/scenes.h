/* Each scene is a Vulkan program of its own. Each file lists its scenes, and ends the list with an empty entry. */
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

extern const scene state_scenes[], shader_scenes[], transfer_scenes[], memory_scenes[], sync_scenes[], api_scenes[],
    history_scenes[], process_scenes[], load_scenes[], driver_scenes[], portability_scenes[], attachment_scenes[],
    paced_scenes[];
