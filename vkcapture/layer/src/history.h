// The calls from which the live objects can be made again. generator/keeping.py says which calls those are.
//
// The call that made an object holds the older objects that it names, so holds form no cycle and a pipeline outlives
// its modules. A later call about an object holds nothing, and replaces the last of its kind.
#pragma once
#include "objects.h"
#include "tape.h"

typedef VECTOR(struct Past *) Holds;

typedef enum { BINDS = 1, NAMES = 2, MAPS = 4, UNMAPS = 8, LOCATES = 16 } Topic;

typedef struct {
    Topic topic;
    uint64_t serial;
    Tape tape;
    Ids others;  // It counts only while these live.
} Amendment;

// What is kept of one object, which may have ended.
typedef struct Past {
    uint64_t id;
    VkObjectType type;
    bool ended;
    struct Origin *origin;
    uint64_t last_holder;  // Lets a holder list it once.
    VECTOR(Amendment) amendments;
    struct {  // A command buffer's calls since it was begun.
        Tape tape;
        Holds holds;
        uint64_t first_serial, last_serial;
    } calls;
} Past;

// A call that made objects, with its notes and facts.
typedef struct Origin {
    uint64_t serial;
    uint64_t owner, pool;  // Its first two handles.
    size_t users;          // Its live objects, and the holds on any of its objects.
    Tape tape;
    Holds holds;
    struct Origin *older, **link;
    size_t count;
    Past made[];
} Origin;

extern Origin *newest_origin;

// The result and the arguments follow, and then one of the three ends.
void begin_keeping(unsigned command, size_t arguments);
void keep_origin(unsigned command);
void keep_amendment(unsigned command, Topic topic, unsigned replaced_topics);
void keep_in_command_buffer(unsigned command);

// A shorter way for the calls between a command buffer's begin and end, which are most of all calls.
void begin_keeping_command(unsigned command, size_t arguments, const Object *command_buffer);
void keep_command(unsigned command);

// Every handle among those arguments; null if it is unknown.
void history_mention(Object *object, bool in_chain);
// Keeps the packed note or fact with the call that it follows, if that made objects.
void history_annotate(unsigned kind);

void history_drop_calls(Past *command_buffer);
// Of a command buffer, or of all those in a pool.
void history_reset(VkObjectType type, uint64_t handle);
void history_end(Past *past);

// Generated. Writes the call that would end an object, if there is one.
void write_destruction(VkObjectType type, uint64_t owner, uint64_t pool, uint64_t id);
