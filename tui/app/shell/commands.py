"""All that can be done, gathered from the declared keys, for the help and the command palette."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from textual.binding import Binding
from textual.command import DiscoveryHit, Hit, Hits, Provider
from textual.content import Content
from textual.dom import DOMNode
from textual.keys import format_key
from textual.widget import Widget

from tui.app.keys import declared
from tui.app.shell.header import VIEW_KEYS
from tui.app.shell.screen import Shell
from tui.app.view import View
from tui.app.widgets import Rows, Table, Tree

_LISTS = (Rows, Table, Tree)


class Command(NamedTuple):
    section: str
    keys: str
    meaning: str
    owner: DOMNode
    action: str


def keys_text(binding: Binding) -> str:
    chords = (each.rpartition("+") if len(each) > 1 else ("", "", each) for each in binding.key.split(","))
    return " ".join(modifiers + plus + _key_name(key) for modifiers, plus, key in chords)


def _key_name(key: str) -> str:
    return key if len(key) == 1 or key in ("enter", "backspace") else format_key(key)


def commands_of(shell: Shell) -> Iterator[Command]:
    def command(section: str, owner: DOMNode, binding: Binding) -> Command:
        return Command(section, keys_text(binding), binding.tooltip, owner, binding.action)

    for index, (name, view) in enumerate(shell.views.items()):
        meaning = f"{name.capitalize()}: {view.ABOUT[:1].lower()}{view.ABOUT[1:]}"
        yield Command("Views", VIEW_KEYS[index : index + 1], meaning, shell, f"view({name!r})")
    yield from (command("Everywhere", shell, each) for each in declared(shell))
    for name, view in shell.views.items():
        for each in view.ANYWHERE:
            yield command("Everywhere", shell, each)._replace(action=f"in_view({name!r}, {each.action!r})")
    yield from (command("Events", shell.events, each) for each in declared(shell.events, _LISTS))
    for name, view in shell.views.items():
        parts = view.walk_children(Widget, with_self=True)
        owners = {each: part for part in reversed(parts) for each in reversed(list(declared(part, _LISTS)))}
        yield from (command(name.capitalize(), part, each) for each, part in reversed(owners.items()))


def list_keys() -> Iterator[Binding]:
    return (each for kind in _LISTS for each in kind.BINDINGS if isinstance(each, Binding))


class Commands(Provider):
    def _commands(self) -> Iterator[tuple[str, Command]]:
        if isinstance(self.screen, Shell):
            for each in commands_of(self.screen):
                is_general = each.section in ("Views", "Everywhere")
                yield each.meaning if is_general else f"{each.section}: {each.meaning}", each

    async def discover(self) -> Hits:
        for text, command in self._commands():
            yield DiscoveryHit(_with_keys(Content(text), command), partial(_run, command), text)

    async def search(self, query: str) -> Hits:
        """Commands that have the query's very words come before those that only have its letters."""
        matcher, words = self.matcher(query), query.casefold().split()
        for text, command in self._commands():
            score = matcher.match(text)
            if (has_words := all(word in text.casefold() for word in words)) or score:
                shown = _with_keys(matcher.highlight(text), command)
                yield Hit((has_words + score / (score + 1)) / 2, shown, partial(_run, command), text)


def _with_keys(text: Content, command: Command) -> Content:
    return Content.assemble((f"{command.keys.partition(' ')[0]:>9}  ", "$text-accent bold"), text)


async def _run(command: Command) -> None:
    """A view's command brings that view into sight, and waits until it has something to act on."""
    run = partial(command.owner.app.run_action, command.action, command.owner)
    view = next((each for each in command.owner.ancestors_with_self if isinstance(each, View)), None)
    if view is None:
        await run()
    else:
        view.shell.action_view(view.NAME)
        view.shell.worker.ask(Commands, view.selection, lambda _: None, lambda _: view.call_later(run), view.say)
