"""Lists what a program can depend on. Run it on a release to get `released.json`."""

import dataclasses
import inspect
import json

import big2prism
from big2prism._cli.main import COMMANDS, build_parser


def parameters(function):
    """Each as its name, with * if it must be named and = if it may be left out."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
    ]


def calls():
    found = {}
    for name in big2prism.__all__:
        thing = getattr(big2prism, name)
        if inspect.isfunction(thing) or name in ("Limits", "Exporter"):
            found[name] = parameters(thing)
        for key, member in inspect.getmembers(thing, inspect.isfunction) if inspect.isclass(thing) else ():
            if key[0] != "_" and member.__module__.startswith("big2prism"):
                found[f"{name}.{key}"] = parameters(member)[1:]
    return found


def members():
    def of(thing):
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        inherited = {*dir(tuple), *dir(Exception)}
        return sorted({key for key in (*dir(thing), *fields) if key[0] != "_"} - inherited)

    return {name: of(getattr(big2prism, name)) for name in big2prism.__all__}


def flags():
    return {
        command or "": sorted(flag for action in build_parser(command)._actions for flag in action.option_strings)
        for command in (None, *COMMANDS)
    }


if __name__ == "__main__":
    parts = {"calls": calls(), "members": members(), "flags": flags()}
    joined = {part: {name: " ".join(words) for name, words in items.items()} for part, items in parts.items()}
    print(json.dumps(joined, indent=1))
