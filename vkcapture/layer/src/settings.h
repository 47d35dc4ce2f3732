// What `record` asks for through the environment, and the way back to it.
#pragma once
#include "base.h"

typedef struct {
    char *output;
    char *session;                      // A folder that the processes of one recording share, or null.
    char *hidden;                       // Names with a comma before and after each.
    char *triggers;                     // The folder of requests for a capture, or null if none is wanted.
    uint64_t first_frame, frame_count;  // Zeros without `--frames`. UINT64_MAX stands for all the rest.
    bool steered;                       // Captures start and end by frames or triggers.
    bool reference, filter;
} Settings;

extern Settings settings;

// Tells `record` of an event. With no `record` to tell, errors, notes and finished files go to standard error.
void report(const char *event, const char *format, ...) __attribute__((format(printf, 2, 3)));

// Whether this process is the first of its recording to ask.
bool claim_output(void);
