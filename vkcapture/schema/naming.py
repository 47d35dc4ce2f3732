"""Python names for Vulkan's enumerations: `VkCullModeFlagBits` is `CullModeFlags`, with the member `BACK`."""

import re

_VENDOR = re.compile(r"(?<=[a-z0-9])[A-Z]{2,}$")


def class_name(enum: str) -> str:
    return enum.removeprefix("Vk").replace("FlagBits", "Flags")


def member_name(enum: str, value: str) -> str:
    """Drops the words that the value shares with its type, and `BIT`. A name never starts with a digit."""
    type_words = re.findall(r"[A-Z][a-z]*|\d+", _VENDOR.sub("", enum).replace("FlagBits", ""))
    words = [word for word in value.split("_") if word != "BIT"]
    shared = 0
    for type_word, word in zip(type_words, words[:-1], strict=False):
        if type_word.upper() != word:
            break
        shared += 1
    while words[shared][0].isdigit():
        shared -= 1
    return "_".join(words[shared:])
