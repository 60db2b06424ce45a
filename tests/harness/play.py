"""Plays the life of one disk, and tells what happened."""
import re

LIST_OPCODES = ("b7", "37")


def play(sandbox, statements, history="1d", **options):
    """Plays the statements on one disk, sda, for the duration `history`."""
    lines = statements.replace("; ", "\n")
    return sandbox.once(f"history {history}\ndisk sda\nlog {{log}}\n{lines}\n", **options)


def kinds(sandbox):
    return [event["event"] for event in sandbox.events()]


def sent(sandbox, *opcodes, after=-1):
    return [command for when, _, _, command, *_ in sandbox.commands()
            if command.startswith(opcodes) and when > after]


def wakes(sandbox):
    return [command for command in sandbox.commands() if command[-1] == "woke"]


def without_verdicts(log):
    """A verdict repeats the evidence and the advice of the events before it."""
    return "".join(line for line in log.splitlines(True) if not re.search(r", serial \S+ \(", line))
