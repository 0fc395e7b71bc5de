/* The audio thread, and the memory that it works in. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Returns when the work is done, so the two threads never run at once. */
void on_audio_thread(void (*work)(const void *argument), const void *argument);
bool is_audio_thread(void);

/* For a service that the standard does not offer to that thread. There it locks and allocates, as a
 * real host would, and so is found. */
void take_no_care(void);

typedef enum channel_use { CHANNEL_IN, CHANNEL_OTHER } channel_use;

/* Zeroed room for MOST_FRAMES samples, which lasts. */
float *channel_new(channel_use use);
float **channels_new(size_t count, channel_use use);
/* Fills every input with noise of this level. */
void channels_fill(uint32_t frames, float level, double (*random)(void));

/* Says that the main thread may have mapped memory. Under --resident, the audio thread will find
 * all of it in place, as in a host that locks its memory. */
void memory_has_changed(void);
extern bool keeps_memory_resident;
