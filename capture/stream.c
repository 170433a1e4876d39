#include "capture/stream.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/utsname.h>
#include <unistd.h>
#include <xxhash.h>

#include "capture/frame_clock.h"
#include "capture/output.h"
#include "capture/platform.h"
#include "capture/tracking_cost.h"
#include "format/container/writer.h"
#include "format/util/clock.h"

/* A record waits at most this long for the writer, which leaves it time to reach the file within 250 ms. */
#define FLUSH_INTERVAL_NS 100000000u
#define WAKE_SIZE ((size_t)1 << 20)
#define QUEUE_LIMIT ((size_t)6 << 20)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Atomic unsigned active; /* the number of the recording that takes calls, or 0 */
static unsigned started_count;

static struct stream {
    bool started, is_open, has_thread, closing, failed;
    unsigned instances;
    pthread_cond_t has_work, has_room;
    tt_encoder queue;
    uint64_t flushes_wanted, flushes_done;
    uint32_t frames;
    tt_frame_clock clock;
    tt_map warnings; /* by hash */
    tt_layer_output output;
    char stop_reason[256];
    tt_writer *writer; /* the thread's alone, as are the next three */
    tt_noted_times noted_times;
    uint32_t frames_with_cost;   /* that the last ttDescribeTracking covers */
    tt_writer_progress progress; /* as last written to the status file */
} stream = {.output = {TT_NO_OUTPUT}};

static void stop_locked(const char *reason)
{
    if (active)
        tt_say("recording stopped, and the program goes on: %s. What came before is kept in %s", reason,
               stream.output.path);
    if (!stream.failed)
        snprintf(stream.stop_reason, sizeof stream.stop_reason, "%.255s", reason);
    active = 0;
    stream.closing = stream.failed = true;
    pthread_cond_signal(&stream.has_work);
    pthread_cond_broadcast(&stream.has_room);
}

void tt_stop_recording(const char *reason)
{
    pthread_mutex_lock(&lock);
    stop_locked(reason);
    pthread_mutex_unlock(&lock);
}

bool tt_check_memory(bool enough)
{
    if (!enough)
        tt_stop_recording("out of memory");
    return enough;
}

static bool write_batch(tt_writer *writer, const tt_buffer *batch, tt_error *error)
{
    TT_FOR_EACH_RECORD (record, batch->data, batch->size)
        if (!tt_writer_add(writer, &record, error))
            return false;
    return tt_writer_flush(writer, error);
}

/* They go before their frames, so a trace that is cut off has a time for each frame. */
static bool write_frame_notes(const tt_frame_clock *taken, tt_error *error)
{
    tt_encoder notes = {0};
    tt_encode_frame_notes(&notes, taken, tt_count_marks(stream.output.marks_descriptor), &stream.noted_times);
    tt_require_memory(error, !notes.out.failed);
    TT_FOR_EACH_RECORD (record, notes.out.data, error->status ? 0 : notes.out.size)
        if (!tt_writer_add(stream.writer, &record, error))
            break;
    tt_buffer_free(&notes.out);
    return !error->status;
}

/* A program may be killed, so the cost is also written each time that the number of frames has doubled. */
static bool write_tracking_cost(bool may_be_last, tt_error *error)
{
    uint32_t frames = tt_progress_of(stream.writer).frames;
    if (frames <= stream.frames_with_cost || (!may_be_last && frames / 2 < stream.frames_with_cost))
        return true;
    stream.frames_with_cost = frames;
    tt_encoder cost = {0};
    tt_encode_tracking_cost(&cost, frames);
    bool written = cost.out.failed ? tt_out_of_memory(error) : write_batch(stream.writer, &cost.out, error);
    tt_buffer_free(&cost.out);
    return written;
}

static void wait_for_work(void)
{
    struct timespec deadline = tt_timespec(tt_now_ns() + FLUSH_INTERVAL_NS);
    while (!stream.closing && stream.queue.out.size < WAKE_SIZE && stream.flushes_done == stream.flushes_wanted &&
           pthread_cond_timedwait(&stream.has_work, &lock, &deadline) != ETIMEDOUT)
        continue;
}

static void update_status(void)
{
    tt_writer_progress progress = tt_progress_of(stream.writer);
    if (progress.size != stream.progress.size)
        tt_write_status(&stream.output, stream.progress = progress, "");
}

/* Writes what is queued. The lock is let go meanwhile. Returns whether the file takes more. */
static bool write_queue(tt_buffer *batch, tt_error *error)
{
    tt_buffer full = stream.queue.out;
    stream.queue.out = (tt_buffer){.data = batch->data, .capacity = batch->capacity};
    *batch = full;
    tt_frame_clock times = tt_take_intervals(&stream.clock);
    uint64_t flushes = stream.flushes_wanted;
    bool last = stream.closing, whole = last && !stream.failed, may_be_last = last || flushes != stream.flushes_done;
    pthread_cond_broadcast(&stream.has_room);
    pthread_mutex_unlock(&lock);
    if (!stream.writer)
        stream.writer = tt_writer_open(stream.output.descriptor, stream.output.path, TT_LIVE_EFFORT, error);
    if (stream.writer && write_frame_notes(&times, error) && write_batch(stream.writer, batch, error) &&
        write_tracking_cost(may_be_last, error) && (!whole || tt_writer_finish(stream.writer, error)))
        update_status();
    free(times.intervals.items);
    if (batch->capacity > 2 * QUEUE_LIMIT)
        tt_buffer_free(batch);
    pthread_mutex_lock(&lock);
    stream.flushes_done = flushes;
    pthread_cond_broadcast(&stream.has_room);
    return !last && !error->status;
}

/* The thread lives only while an instance does: a process whose main thread has left ends with its last thread. */
static void *write_out(void *unused)
{
    tt_error error = {0};
    tt_buffer batch = {0};
    tt_write_status(&stream.output, stream.progress, "");
    pthread_mutex_lock(&lock);
    do {
        wait_for_work();
        stream.is_open = write_queue(&batch, &error);
    } while (stream.is_open && (stream.instances || stream.closing || stream.flushes_done < stream.flushes_wanted));
    if (error.status)
        stop_locked(error.message);
    if (!stream.is_open) {
        tt_write_status(&stream.output, stream.progress, stream.stop_reason);
        tt_buffer_free(&stream.queue.out);
        free(tt_take_intervals(&stream.clock).intervals.items);
        tt_writer_free(stream.writer);
        stream.writer = NULL;
    }
    tt_buffer_free(&batch);
    stream.has_thread = false;
    pthread_cond_broadcast(&stream.has_room);
    pthread_mutex_unlock(&lock);
    return unused;
}

static void ensure_thread(void)
{
    if (!stream.is_open || stream.has_thread)
        return;
    /* The program's signals are not ours to take, and SIGXFSZ becomes an error from write(). */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t thread;
    stream.has_thread = pthread_create(&thread, NULL, write_out, NULL) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (stream.has_thread)
        pthread_detach(thread);
    else
        stop_locked("cannot start a thread");
}

static void before_fork(void)
{
    pthread_mutex_lock(&lock);
    tt_tables_lock();
}

static void after_fork(void)
{
    tt_tables_unlock();
    pthread_mutex_unlock(&lock);
}

/* The child has no writer, and the file is the parent's. If it makes an instance, it gets a file of its own. */
static void after_fork_in_child(void)
{
    tt_close_output(&stream.output);
    tt_buffer_free(&stream.queue.out);
    free(stream.clock.intervals.items);
    tt_map_free(&stream.warnings, NULL);
    stream = (struct stream){.output = {TT_NO_OUTPUT}};
    active = 0;
    tt_reset_tracking_cost();
    after_fork();
}

static void flush_locked(void)
{
    uint64_t flush = ++stream.flushes_wanted;
    pthread_cond_signal(&stream.has_work);
    while (stream.has_thread && stream.flushes_done < flush)
        pthread_cond_wait(&stream.has_room, &lock);
}

/* A signal handler may call exit() on a thread that holds the lock. The file is then cut off, which is legal. */
static bool lock_for_exit(void)
{
    struct timespec deadline = tt_timespec(tt_clock_ns(CLOCK_REALTIME) + 1000000000u);
    return pthread_mutex_timedlock(&lock, &deadline) == 0;
}

__attribute__((destructor)) static void finish_recording(void)
{
    if (!lock_for_exit())
        return;
    active = 0;
    stream.closing = true;
    ensure_thread();
    pthread_cond_signal(&stream.has_work);
    while (stream.has_thread)
        pthread_cond_wait(&stream.has_room, &lock);
    pthread_mutex_unlock(&lock);
}

/* The program's earlier exit handlers run after this one. They may call Vulkan, so the destructor is the better place
 * to finish. They may also crash or call _exit(), so what is queued goes out now. */
static void at_exit(void)
{
    if (!tt_exit_runs_destructors()) {
        finish_recording();
    } else if (lock_for_exit()) {
        flush_locked();
        pthread_mutex_unlock(&lock);
    }
}

static void start(void)
{
    stream.started = true;
    if (!started_count++) {
        pthread_atfork(before_fork, after_fork, after_fork_in_child);
        atexit(at_exit);
    }
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&stream.has_work, &attributes);
    pthread_cond_init(&stream.has_room, NULL);
    pthread_condattr_destroy(&attributes);
    stream.is_open = tt_open_output(&stream.output);
    if (!stream.is_open)
        return;
    active = started_count;
    stream.clock.start_ns = tt_now_ns();
    struct utsname system = {0};
    uname(&system);
    TT_ENCODE(&stream.queue, ttDescribeProgram, tt_program_name(), system.machine, TT_VERSION,
              VK_HEADER_VERSION_COMPLETE);
}

unsigned tt_join_recording(void)
{
    pthread_mutex_lock(&lock);
    if (!stream.started)
        start();
    stream.instances++;
    ensure_thread();
    unsigned number = started_count;
    pthread_mutex_unlock(&lock);
    return number;
}

void tt_leave_recording(unsigned number)
{
    pthread_mutex_lock(&lock);
    if (stream.started && number == started_count) {
        stream.instances--;
        flush_locked();
    }
    pthread_mutex_unlock(&lock);
}

bool tt_is_recording(const tt_layer_data *layer)
{
    return layer->stream == atomic_load_explicit(&active, memory_order_relaxed);
}

void tt_record_call(tt_layer_data *layer, tt_command_id command, const void *arguments)
{
    layer->before_record(layer, command, arguments);
    pthread_mutex_lock(&lock);
    tt_buffer *out = &stream.queue.out;
    while (tt_is_recording(layer) && out->size >= QUEUE_LIMIT)
        pthread_cond_wait(&stream.has_room, &lock);
    if (tt_is_recording(layer)) {
        size_t before = out->size;
        layer->prepare_encoder(&stream.queue, layer);
        tt_encode(&stream.queue, command, arguments);
        if (out->failed) {
            out->size = before;
            char reason[160];
            snprintf(reason, sizeof reason, "%s is too large to record", tt_name_of(command));
            stop_locked(reason);
        } else if (!tt_time_call(&stream.clock, command)) {
            stop_locked("out of memory");
        } else if (before < WAKE_SIZE && out->size >= WAKE_SIZE) {
            pthread_cond_signal(&stream.has_work);
        }
    }
    pthread_mutex_unlock(&lock);
}

uint32_t tt_count_frame(void)
{
    pthread_mutex_lock(&lock);
    uint32_t frame = ++stream.frames;
    pthread_mutex_unlock(&lock);
    return frame;
}

void tt_warn(tt_layer_data *layer, const char *format, ...)
{
    char message[512];
    TT_FORMAT(message, format);
    uint64_t hash = XXH3_64bits(message, strlen(message));
    pthread_mutex_lock(&lock);
    bool is_new = !tt_map_get(&stream.warnings, hash) && tt_map_set(&stream.warnings, hash, 1);
    pthread_mutex_unlock(&lock);
    if (is_new) {
        tt_say("%s", message);
        TT_RECORD(layer, ttWarn, message);
    }
}
