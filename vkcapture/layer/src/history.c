#include "history.h"

#include "encode.h"
#include "writer.h"

Origin *newest_origin;

static uint64_t last_serial;

// The handles of the call in hand.
static struct {
    VECTOR(Object *) named, made;
    Object *first, *subject;  // The subject is the second that is in no chain.
    size_t unchained;
    Past *holder;  // A command buffer that holds them as they come, in place of those lists.
} call;

void begin_keeping(unsigned command, size_t arguments) {
    context.keeping = true;
    call.named.count = call.made.count = call.unchained = 0;
    call.first = call.subject = NULL;
    call.holder = NULL;
    put_call_head(command, arguments);
}

static void end_keeping(void) {
    context.keeping = false;
    tape_rewind();
}

void begin_keeping_command(unsigned command, size_t arguments, const Object *command_buffer) {
    begin_keeping(command, arguments);
    if (command_buffer && command_buffer->past && command_buffer->past->calls.first_serial)
        call.holder = command_buffer->past;
}

static void hold(Holds *holds, uint64_t holder, Past *past) {
    past->last_holder = holder;
    past->origin->users++;
    PUSH(*holds, past);
}

__attribute__((noinline)) static void list_mention(Object *object, bool in_chain) {
    if (!in_chain && ++call.unchained <= 2) *(call.unchained == 1 ? &call.first : &call.subject) = object;
    if (!object) return;
    if (object->past) PUSH(call.named, object);
    else if (context.adopting) PUSH(call.made, object);
}

void history_mention(Object *object, bool in_chain) {
    if (!call.holder) list_mention(object, in_chain);
    else if (object && object->past && object->past->last_holder != call.holder->calls.first_serial)
        hold(&call.holder->calls.holds, call.holder->calls.first_serial, object->past);
}

static void hold_named(Holds *holds, uint64_t holder) {
    EACH(object, call.named) {
        if ((*object)->past->last_holder != holder) hold(holds, holder, (*object)->past);
    }
}

static void free_amendment(Amendment *amendment) {
    free(amendment->tape.items);
    free(amendment->others.items);
}

static void let_go(Origin *origin) {
    if (--origin->users) return;
    *origin->link = origin->older;
    if (origin->older) origin->older->link = origin->link;
    for (Past *past = origin->made; past < origin->made + origin->count; past++) {
        EACH(amendment, past->amendments) free_amendment(amendment);
        free(past->amendments.items);
    }
    EACH(held, origin->holds) let_go((*held)->origin);
    free(origin->holds.items);
    free(origin->tape.items);
    free(origin);
}

void keep_origin(unsigned command) {
    if (call.made.count) {
        Origin *origin = context.origin = allocate(sizeof *origin + call.made.count * sizeof(Past));
        origin->serial = ++last_serial;
        origin->owner = call.first ? call.first->id : 0;
        origin->pool = call.subject ? call.subject->id : 0;
        origin->older = newest_origin;
        if (origin->older) origin->older->link = &origin->older;
        origin->link = &newest_origin;
        newest_origin = origin;
        tape_add(&origin->tape, command);
        hold_named(&origin->holds, origin->serial);
        EACH(each, call.made) {
            Object *object = *each;
            // A driver may give one handle for several equal objects.
            if (object->past) continue;
            object->past = &origin->made[origin->count++];
            *object->past = (Past){.id = object->id, .type = object->type, .origin = origin};
        }
        origin->users = origin->count;
    }
    end_keeping();
}

void history_annotate(unsigned kind) {
    if (context.origin) tape_add(&context.origin->tape, kind);
}

void keep_amendment(unsigned command, Topic topic, unsigned replaced_topics) {
    Past *past = call.subject ? call.subject->past : NULL;
    if (past) {
        size_t kept = 0;
        EACH(earlier, past->amendments) {
            if (earlier->topic & replaced_topics) free_amendment(earlier);
            else past->amendments.items[kept++] = *earlier;
        }
        past->amendments.count = kept;
        Amendment amendment = {.topic = topic, .serial = ++last_serial};
        tape_add(&amendment.tape, command);
        EACH(object, call.named) {
            if (*object != call.subject) PUSH(amendment.others, (*object)->id);
        }
        PUSH(past->amendments, amendment);
    }
    end_keeping();
}

void keep_in_command_buffer(unsigned command) {
    Past *past = call.first ? call.first->past : NULL;
    if (past && command == ID_vkBeginCommandBuffer) {
        history_drop_calls(past);
        past->calls.first_serial = ++last_serial;
    }
    if (past && past->calls.first_serial) {
        past->calls.last_serial = ++last_serial;
        tape_add(&past->calls.tape, command);
        hold_named(&past->calls.holds, past->calls.first_serial);
    }
    end_keeping();
}

void keep_command(unsigned command) {
    if (call.holder) {
        call.holder->calls.last_serial = ++last_serial;
        tape_add(&call.holder->calls.tape, command);
    }
    end_keeping();
}

void history_drop_calls(Past *past) {
    EACH(held, past->calls.holds) let_go((*held)->origin);
    past->calls.holds.count = past->calls.tape.count = past->calls.first_serial = 0;
}

void history_reset(VkObjectType type, uint64_t handle) {
    const Object *object = object_find(type, handle);
    if (!object || !object->past) return;
    history_drop_calls(object->past);
    for (const Object *child = object->first_child; child; child = child->next_sibling) {
        if (child->past) history_drop_calls(child->past);
    }
}

void history_end(Past *past) {
    past->ended = true;
    history_drop_calls(past);
    free(past->calls.holds.items);
    free(past->calls.tape.items);
    memset(&past->calls, 0, sizeof past->calls);
    let_go(past->origin);
}
