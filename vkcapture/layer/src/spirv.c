#include "spirv.h"

enum {
    HEADER_WORDS = 5,
    BOUND_WORD = 3,
    LARGEST_BOUND = 4 << 20,  // The specification's universal limit.
    OP_CAPABILITY = 17,
    OP_TYPE_POINTER = 32,
    OP_FUNCTION = 54,
    OP_VARIABLE = 59,
    OP_LOAD = 61,
    OP_DECORATE = 71,
    DECORATION_BINDING = 33,
    DECORATION_DESCRIPTOR_SET = 34,
    STORAGE_UNIFORM_CONSTANT = 0,
    STORAGE_UNIFORM = 2,
    STORAGE_BUFFER = 12,
    STORAGE_PHYSICAL = 5349,
    CAPABILITY_PHYSICAL_ADDRESSES = 5347,
};

typedef enum {
    DERIVES,  // The result points where the operand does.
    WRITES,
    ESCAPES,  // The operands from this one on go where they are not followed, so they count as written.
} Effect;

static const struct {
    uint16_t first_opcode, last_opcode, operand;
    Effect effect;
} effects[] = {
    {60, 61, 3, DERIVES},     // OpImageTexelPointer, OpLoad
    {65, 67, 3, DERIVES},     // OpAccessChain, OpInBoundsAccessChain, OpPtrAccessChain
    {70, 70, 3, DERIVES},     // OpInBoundsPtrAccessChain
    {83, 83, 3, DERIVES},     // OpCopyObject
    {62, 64, 1, WRITES},      // OpStore, OpCopyMemory, OpCopyMemorySized
    {99, 99, 1, WRITES},      // OpImageWrite
    {228, 228, 1, WRITES},    // OpAtomicStore
    {229, 242, 3, WRITES},    // OpAtomicExchange to OpAtomicXor
    {4458, 4458, 1, WRITES},  // OpCooperativeMatrixStoreKHR
    {5614, 5615, 3, WRITES},  // OpAtomicFMinEXT, OpAtomicFMaxEXT
    {6035, 6035, 3, WRITES},  // OpAtomicFAddEXT
    {12, 12, 5, ESCAPES},     // OpExtInst, for Modf and Frexp
    {57, 57, 4, ESCAPES},     // OpFunctionCall
    {62, 62, 2, ESCAPES},     // OpStore of a pointer
    {169, 169, 4, ESCAPES},   // OpSelect
    {245, 245, 3, ESCAPES},   // OpPhi
    {254, 254, 1, ESCAPES},   // OpReturnValue
};

typedef struct {
    uint32_t variable;  // The descriptor's variable that this value leads to, or 0.
    uint32_t set, binding;
    bool is_image, is_physical_type, is_physical;
} Value;

typedef struct {
    Value *values;
    uint32_t bound;
    bool in_functions;
    Access *access;
} Module;

// Id 0 is never valid, so its entry absorbs those that are out of range.
static Value *value_at(const Module *module, const uint32_t *words, uint32_t length, uint32_t index) {
    return &module->values[index < length && words[index] < module->bound ? words[index] : 0];
}

static void mark_written(const Module *module, const Value *pointer) {
    if (!pointer->variable) return;
    const Value *variable = &module->values[pointer->variable];
    module->access->written[variable->set % SET_SLOTS] |= binding_bit(variable->binding);
}

static void read_declaration(const Module *module, uint32_t opcode, const uint32_t *words, uint32_t length) {
    if (opcode == OP_CAPABILITY && length > 1)
        module->access->reads_addresses |= words[1] == CAPABILITY_PHYSICAL_ADDRESSES;
    if (length < 4) return;
    Value *first = value_at(module, words, length, 1), *second = value_at(module, words, length, 2);
    if (opcode == OP_DECORATE && words[2] == DECORATION_BINDING) first->binding = words[3];
    if (opcode == OP_DECORATE && words[2] == DECORATION_DESCRIPTOR_SET) first->set = words[3];
    if (opcode == OP_TYPE_POINTER) first->is_physical_type = words[2] == STORAGE_PHYSICAL;
    if (opcode != OP_VARIABLE) return;
    second->is_image = words[3] == STORAGE_UNIFORM_CONSTANT;
    if (second->is_image || words[3] == STORAGE_UNIFORM || words[3] == STORAGE_BUFFER) {
        second->variable = second - module->values;
    }
}

static void read_operation(const Module *module, uint32_t opcode, const uint32_t *words, uint32_t length) {
    Value *result = value_at(module, words, length, 2);
    if (value_at(module, words, length, 1)->is_physical_type) result->is_physical = true;
    for (size_t i = 0; i < COUNT_OF(effects); i++) {
        if (opcode < effects[i].first_opcode || opcode > effects[i].last_opcode) continue;
        const Value *operand = value_at(module, words, length, effects[i].operand);
        switch (effects[i].effect) {
        case DERIVES:
            // What is loaded from a buffer is data; what is loaded from an image's variable is the image.
            if (opcode != OP_LOAD || module->values[operand->variable].is_image) result->variable = operand->variable;
            break;
        case WRITES:
            mark_written(module, operand);
            module->access->writes_addresses |= operand->is_physical;
            break;
        case ESCAPES:
            for (uint32_t at = effects[i].operand; at < length; at++)
                mark_written(module, value_at(module, words, length, at));
            break;
        }
    }
}

void add_spirv_access(Access *access, const uint32_t *code, size_t size) {
    size_t count = size / sizeof *code;
    if (count < HEADER_WORDS || code[BOUND_WORD] > LARGEST_BOUND) return;
    Module module = {allocate((code[BOUND_WORD] + 1) * sizeof(Value)), code[BOUND_WORD], false, access};
    // Twice, because OpPhi may name a value that is defined later.
    for (int pass = 0; pass < 2; pass++) {
        module.in_functions = false;
        for (size_t at = HEADER_WORDS, length; at < count && (length = code[at] >> 16) && length <= count - at;
             at += length) {
            uint32_t opcode = code[at] & 0xffff;
            module.in_functions |= opcode == OP_FUNCTION;
            (module.in_functions ? read_operation : read_declaration)(&module, opcode, code + at, length);
        }
    }
    free(module.values);
}

void add_access(Access *access, const Access *other) {
    for (size_t set = 0; set < SET_SLOTS; set++) access->written[set] |= other->written[set];
    access->reads_addresses |= other->reads_addresses;
    access->writes_addresses |= other->writes_addresses;
}
