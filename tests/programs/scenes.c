#include "tests/programs/scenes.h"

#include <unistd.h>

void fill_words(uint32_t *words, size_t count, uint32_t seed)
{
    for (size_t i = 0; i < count; i++)
        words[i] = seed * 1000003u + (uint32_t)i * 7919u + 1;
}

void show_data(app *a, VkBuffer data, uint32_t offset)
{
    show(a, SHADER(fragment_DATA), (bindings){.data = data, .data_size = SHOWN_SIZE}, offset);
}

static scene scenes[1024];
static size_t scene_count;

void add_scenes(const scene *list, size_t count)
{
    memcpy(scenes + scene_count, list, count * sizeof *list);
    scene_count += count;
}

static void exit_now(int status, void *unused)
{
    (void)unused;
    fflush(NULL);
    _exit(status);
}

int main(int count, char **arguments)
{
    /* As with bionic, exit() then runs the handlers of atexit(), and no library's destructors. */
    if (getenv("NO_DESTRUCTORS"))
        on_exit(exit_now, NULL);
    for (const scene *each = scenes; each < scenes + scene_count; each++) {
        if (count != 2) {
            puts(each->name);
        } else if (!strcmp(each->name, arguments[1])) {
            static app a;
            each->run(&a);
            close_app(&a);
            return EXIT_SUCCESS;
        }
    }
    return EXIT_FAILURE;
}
