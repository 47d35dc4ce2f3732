"""Keeps, for each live object, the records that would make it again."""

import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count

from replayer.objects.table import items
from replayer.trim.handles import NAMING, handles_in, last_handles, with_arguments
from vkcapture import schema
from vkcapture.format import Call, Fact, Note, Record

_MAKES = re.compile(
    r"vk(Create|Allocate|Register|GetDeviceQueue2?$|GetSwapchainImagesKHR|EnumeratePhysicalDevice(s|Groups))"
)
ENDS = re.compile(r"vk(Destroy|Free)")
_CHANGES = {
    "vkBindBufferMemory": ("bind", "buffer"),
    "vkBindImageMemory": ("bind", "image"),
    "vkMapMemory": ("map", "memory"),
    "vkUnmapMemory": ("unmap", "memory"),
    "vkGetBufferDeviceAddress": ("address", "buffer"),
    **{command: ("name", member) for command, member in NAMING.items()},
}
"""What each replaces, and the member that names its object. A second version of a command is listed as the first."""
_POOLS = {"vkAllocateCommandBuffers": "commandPool", "vkAllocateDescriptorSets": "descriptorPool"}


@dataclass(eq=False)
class Entry:
    """It lives on with those that were made from it."""

    id: int
    records: dict[Hashable, tuple[int, Record]] = field(default_factory=dict)
    """Each with its place in the file."""
    uses: dict[int, "Entry"] = field(default_factory=dict)
    children: set[int] = field(default_factory=set)
    ending: Call | None = None


class Ledger:
    def __init__(self) -> None:
        self.live: dict[int, Entry] = {}
        self.recordings: dict[int, list[Call]] = {}
        """By command buffer, its calls from its last begin."""
        self._notes: list[Note] = []
        self._places = count()

    def take(self, record: Record) -> None:
        if isinstance(record, Note) and record.kind != "start":
            self._notes.append(record)
        elif isinstance(record, Fact) and (entry := self.live.get(record.values.get(record.kind, 0))):
            entry.records[record.kind] = next(self._places), record
        elif isinstance(record, Call) and record.args:
            self._call(record)

    def _call(self, call: Call) -> None:
        command, args = call.command, call.args
        if command.startswith("vkCmd") or command == "vkEndCommandBuffer":
            self.recordings.get(args[0], []).append(call)
        elif command == "vkBeginCommandBuffer":
            self.recordings[args[0]] = [call]
        elif ENDS.match(command):
            self._end(last_handles(call), call)
        elif command == "vkResetDescriptorPool" and (pool := self.live.get(args.descriptorPool)):
            self._end(pool.children, None)
        elif _MAKES.match(command):
            self._make(call)
        elif change := _CHANGES.get(command.removesuffix("2")):
            self._change(call, *change)

    def _make(self, call: Call) -> None:
        ids, held = last_handles(call), (next(self._places), call)
        uses = self._named_by(call)
        for id in ids:
            if id not in self.live:
                self.live[id] = Entry(id, {"make": held}, dict(uses))
        if call.command == "vkGetSwapchainImagesKHR" and ids and (swapchain := self.live.get(call.args.swapchain)):
            swapchain.records.setdefault(("images", len(ids)), held)
            swapchain.children.update(ids)
            swapchain.uses |= {id: self.live[id] for id in ids}
        elif call.command in _POOLS and (pool := self.live.get(getattr(call.args[1], _POOLS[call.command]))):
            pool.children.update(ids)

    def _change(self, call: Call, what: str, member: str) -> None:
        if hasattr(call.args, "pBindInfos"):
            parts = [(with_arguments(call, bindInfoCount=1, pBindInfos=(each,)), each) for each in items(call.args[-1])]
        else:
            parts = [(call, call.args if hasattr(call.args, member) else call.args[1])]
        for part, holder in parts:
            if entry := self.live.get(getattr(holder, member, 0)):
                if what == "map":
                    entry.records.pop("unmap", None)
                entry.records[what] = next(self._places), part
                entry.uses |= self._named_by(part)

    def _named_by(self, call: Call) -> dict[int, Entry]:
        return {id: self.live[id] for id in handles_in(call.args) if id in self.live}

    def _end(self, ids: Iterable[int], call: Call | None) -> None:
        for entry in [self.live.pop(id) for id in ids if id in self.live]:
            entry.ending = call
            self.recordings.pop(entry.id, None)
            for owner in entry.uses.values():
                owner.children.discard(entry.id)
            self._end(entry.children, None)

    def needed_for(self, ids: Iterable[int]) -> dict[int, Entry]:
        """Those objects, and all that they were made from."""
        found: dict[int, Entry] = {}
        pending = [self.live[id] for id in ids if id in self.live]
        while pending:
            if (entry := pending.pop()).id not in found:
                found[entry.id] = entry
                pending += entry.uses.values()
        return found

    def making(self, entries: Iterable[Entry]) -> Iterator[Record]:
        """In their first order, and then the end of those that have ended."""
        yield from self._notes
        records = dict(held for entry in entries for held in entry.records.values())
        yield from (records[place] for place in sorted(records))
        endings = (entry.ending for entry in entries if entry.ending and entry.ending.name in schema.commands)
        yield from sorted({call.index: call for call in endings}.values())
