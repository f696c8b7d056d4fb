"""Carries out the dialogue's lines, and explains those that are wrong."""

from collections.abc import Sequence

from simcouple.cli.decide.commands import Commands
from simcouple.cli.decide.grammar import arguments_for, words_of
from simcouple.cli.decide.lines import Source
from simcouple.cli.decide.replies import Reply
from simcouple.cli.terminal import answer, answer_json, answer_reserved, say
from simcouple.errors import StudyError, UnavailableError

_FAREWELLS = ("quit", "exit")


def converse(commands: Commands, source: Source, as_json: bool) -> int:
    """Show where the decision stands, and reply to each line. Return how many were mistakes."""
    mistakes, noticed = 0, ""

    def reply(number: int, words: Sequence[str]) -> None:
        nonlocal noticed
        name, found = words[0].lower(), _carry_out(commands, words)
        if (notice := commands.dialogue.notice) and notice != noticed:
            say(notice)
        noticed = notice
        if as_json:
            answer_json({"line": number, "command": name, **found.data, "notice": notice})
        else:
            answer("\n".join(found.lines))

    reply(0, ["show"])
    if source.interactive:
        say('\nType "help" for the commands. Only "refine" simulates.')
    try:
        for number, line in enumerate(source.lines, 1):
            try:
                if not (words := words_of(line)):
                    continue
                if words[0].lower() in _FAREWELLS:
                    break
                if not (as_json or source.interactive):  # A script's output reads like a dialogue.
                    answer(f"\ndecide> {line.strip()}")
                reply(number, words)
            except (StudyError, UnavailableError) as error:
                mistakes += 1
                commands.note_mistake()
                _explain(str(error), source, number, as_json)
    finally:
        if commands.dialogue.notice:
            say("The study could not be written to, so this dialogue's last steps are not stored.")
    return mistakes


def _explain(mistake: str, source: Source, number: int, as_json: bool) -> None:
    where = "" if source.interactive else f"{source.name}:{number}: "
    say("\n".join(where + line for line in mistake.splitlines()))
    if as_json:
        answer_json({"line": number, "error": mistake})


def _carry_out(commands: Commands, words: Sequence[str]) -> Reply:
    command = commands.lookup(words[0])
    with answer_reserved():
        return command(**arguments_for(command, words[1:]))
