#include <pthread.h>
#include <stdlib.h>

#include "format/stream/source.h"
#include "format/util/buffer.h"

#define BLOCK_COUNT 4
#define BLOCK_SIZE ((size_t)512 << 10)

typedef struct {
    tt_source source;
    tt_source *inner;
    pthread_t thread;
    bool running;
    tt_cursor rest; /* of the block that the consumer holds */
    bool holds_block;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    tt_buffer blocks[BLOCK_COUNT]; /* a ring: those from `consumed` up to `produced` are the consumer's */
    size_t produced, consumed;
    bool ended, stopping;
    tt_error error;
} read_ahead;

/* Returns whether more may follow. */
static bool fill(read_ahead *self, tt_buffer *block)
{
    tt_record record;
    block->size = 0;
    while (block->size < BLOCK_SIZE) {
        if (!self->inner->next(self->inner, &record, &self->error))
            return false;
        if (!tt_buffer_append(block, record.bytes, record.size))
            return tt_out_of_memory(&self->error);
    }
    return true;
}

static void *produce(void *context)
{
    read_ahead *self = context;
    pthread_mutex_lock(&self->lock);
    while (!self->ended && !self->stopping) {
        if (self->produced - self->consumed == BLOCK_COUNT) {
            pthread_cond_wait(&self->changed, &self->lock);
            continue;
        }
        pthread_mutex_unlock(&self->lock);
        bool more = fill(self, &self->blocks[self->produced % BLOCK_COUNT]);
        pthread_mutex_lock(&self->lock);
        self->produced++;
        self->ended = !more;
        pthread_cond_broadcast(&self->changed);
    }
    pthread_mutex_unlock(&self->lock);
    return NULL;
}

static bool take_block(read_ahead *self)
{
    pthread_mutex_lock(&self->lock);
    self->consumed += self->holds_block;
    pthread_cond_broadcast(&self->changed);
    while (self->consumed == self->produced && !self->ended)
        pthread_cond_wait(&self->changed, &self->lock);
    self->holds_block = self->consumed < self->produced;
    pthread_mutex_unlock(&self->lock);
    const tt_buffer *block = &self->blocks[self->consumed % BLOCK_COUNT];
    self->rest = self->holds_block ? tt_cursor_over(block->data, block->size) : (tt_cursor){0};
    return self->holds_block;
}

static bool next(tt_source *source, tt_record *record, tt_error *error)
{
    read_ahead *self = (read_ahead *)source;
    if (!self->running) {
        self->running = pthread_create(&self->thread, NULL, produce, self) == 0;
        if (!self->running)
            return tt_fail(error, TT_BAD_FILE, "cannot start a thread to read the trace");
    }
    while (!tt_take_record(&self->rest, record))
        if (!take_block(self))
            return self->error.status && tt_fail(error, self->error.status, "%s", self->error.message);
    return true;
}

static void stop(read_ahead *self)
{
    pthread_mutex_lock(&self->lock);
    self->stopping = true;
    pthread_cond_broadcast(&self->changed);
    pthread_mutex_unlock(&self->lock);
    if (self->running)
        pthread_join(self->thread, NULL);
    self->running = self->holds_block = self->ended = self->stopping = false;
    self->produced = self->consumed = 0;
    self->rest = (tt_cursor){0};
    self->error.status = TT_OK;
}

static bool start_again(tt_source *source, tt_error *error)
{
    read_ahead *self = (read_ahead *)source;
    source->in_prologue = false;
    stop(self);
    return self->inner->rewind(self->inner, error);
}

static void close_source(tt_source *source)
{
    read_ahead *self = (read_ahead *)source;
    stop(self);
    for (size_t i = 0; i < BLOCK_COUNT; i++)
        tt_buffer_free(&self->blocks[i]);
    pthread_cond_destroy(&self->changed);
    pthread_mutex_destroy(&self->lock);
    tt_source_close(self->inner);
    free(self);
}

tt_source *tt_read_ahead(tt_source *inner, tt_error *error)
{
    read_ahead *self = tt_allocate(1, sizeof *self, error);
    if (!self) {
        tt_source_close(inner);
        return NULL;
    }
    self->source = (tt_source){next, start_again, close_source, inner->frame_count, inner->submits_are_frames, false};
    self->inner = inner;
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->changed, NULL);
    return &self->source;
}
