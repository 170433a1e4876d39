/* A GPU that runs behind the CPU. A submission is carried out at once, but its fence, its timeline signals and its
 * queries say so only when its time has come. All queues share the one GPU. It aborts on whatever touches work in
 * flight.
 *
 *   NULL_DRIVER_TIMED=1               switches it on. It follows the virtual clock, if that library is preloaded.
 *   NULL_DRIVER_DRAW_CPU_NS=N         what recording a draw costs the CPU
 *   NULL_DRIVER_COLD_CPU_NS=N         what the first recording from a command pool costs it besides
 *   NULL_DRIVER_COMMAND_BUFFER_NS=N   what each command buffer costs the GPU, which sets all state anew
 *   NULL_DRIVER_NO_QUERIES=1          no query ever gets a result
 *   NULL_DRIVER_CLOCK_FILE=FILE       gets the GPU's clock in Hz: 585 MHz under load, and 257 once it is idle
 *   NULL_DRIVER_THROTTLE_NS=N         after this long, the clock under load is 430 MHz
 *   NULL_DRIVER_LOG=FILE              also gets a line each time that the GPU is found idle before a draw */
#pragma once

#include "tests/null_driver/driver.h"

extern const entry timed_entries[];

bool is_timed(void);

/* What the cost of a draw is multiplied by just now, if the virtual clock makes the machine's speed wander. */
double machine_slowness(void);

/* The GPU's clock, which commands.c advances. Both are called with its lock held. */
double timed_start_ns(double gpu_ns, bool draws);
void note_submitted(command_buffer *commands, double start_ns, double done_ns);

void begin_timed_recording(command_buffer *commands, const VkCommandBufferBeginInfo *info);
void require_not_pending(const command_buffer *commands);
void spend_draw_time(void);

/* When the GPU is done with all that has been submitted. From commands.c. */
uint64_t gpu_done_ns(void);

/* After the batch has run. */
void signal_timelines(const VkSubmitInfo *first_form, const VkSubmitInfo2 *second_form);
void signal_fence(VkFence signalled);
