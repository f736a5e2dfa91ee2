"""The command line's commands, flags and arguments."""

import argparse

from closeout.cli import _parser


def commands():
    """By `command`, `command --flag`, or `command #1` for its first positional argument."""
    return dict(_arguments(_parser()[0], "closeout"))


def _arguments(parser, command):
    yield command, None
    position = 0
    for argument in parser._actions:
        if isinstance(argument, argparse._SubParsersAction):
            for name, subcommand in argument.choices.items():
                yield from _arguments(subcommand, f"{command} {name}")
            continue
        if not argument.option_strings:
            position += 1
        for name in argument.option_strings or [f"#{position}"]:
            yield f"{command} {name}", _described(argument)


def _described(argument):
    return {
        "required": argument.required,
        "values": argument.nargs,
        "choices": list(argument.choices) if argument.choices else None,
        "default": str(argument.default),
    }


def broken_flags(released, now):
    for name, was in released.items():
        if name not in now:
            yield f"{name} is gone."
        elif was:
            yield from (f"{name} {fault}." for fault in _broken_argument(was, now[name]))
    for name, argument in now.items():
        command = name.rpartition(" ")[0]
        if argument and argument["required"] and command in released and name not in released:
            yield f"{name} is new, and required."


def _broken_argument(was, now):
    if now["required"] and not was["required"]:
        yield "is now required"
    if now["values"] != was["values"]:
        yield "takes another number of values"
    if now["default"] != was["default"]:
        yield "has another default"
    if now["choices"] and not (was["choices"] and set(was["choices"]) <= set(now["choices"])):
        yield "has fewer choices"
