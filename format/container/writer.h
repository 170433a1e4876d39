/* Writes records to a trace file. One thread at a time may use a writer.
 * After any failure the file is a valid, cut-off trace, and only tt_writer_free may follow. */
#pragma once

#include "format/container/container.h"
#include "format/container/packing.h"

typedef struct tt_writer tt_writer;

/* How hard to compress. */
typedef struct {
    int level;         /* zstd's */
    int window_log;    /* of zstd's window; at most TT_WINDOW_LOG */
    tt_packer *packer; /* if set, it takes zstd's place; it must outlive the writer */
} tt_effort;

#define TT_LIVE_EFFORT ((tt_effort){-3, 21, NULL}) /* while a game is running */
#define TT_USUAL_EFFORT ((tt_effort){6, TT_WINDOW_LOG, NULL})

/* The caller still owns the descriptor. `name` is for messages, and must outlive the writer. */
tt_writer *tt_writer_open(int descriptor, const char *name, tt_effort effort, tt_error *error);

bool tt_writer_add(tt_writer *writer, const tt_record *record, tt_error *error);

/* Hands all that was added to the operating system, so that it survives this process. */
bool tt_writer_flush(tt_writer *writer, tt_error *error);

/* Flushes, and marks the file as whole. */
bool tt_writer_finish(tt_writer *writer, tt_error *error);

typedef struct {
    uint32_t frames;
    uint64_t size;
} tt_writer_progress;

/* What has been flushed. */
tt_writer_progress tt_progress_of(const tt_writer *writer);

void tt_writer_free(tt_writer *writer);

/* Calls write() until all is written. Leaves errno set on failure. */
bool tt_write_all(int descriptor, const void *data, size_t size);
