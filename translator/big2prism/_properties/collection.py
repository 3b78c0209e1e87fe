"""Gathers the properties and declarations of some formulas and property files."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from big2prism._base.errors import InputError
from big2prism._base.limits import heavy_work
from big2prism._base.output import AnyPath
from big2prism._base.source import Source, read_source
from big2prism._properties.parser import parse_properties
from big2prism._properties.syntax import Declaration, Name, Property, descendants

_LOOKS_LIKE_A_FILE = re.compile(r'[^"\[\]=<>\n]*(?:\.[A-Za-z]\w*|/)')


def _source(item: AnyPath) -> Source:
    if not isinstance(item, str) or os.path.exists(item) or _LOOKS_LIKE_A_FILE.fullmatch(item):
        return read_source(item)
    return Source(item, "<property>")


class Properties:
    """Each item is a formula or the path of a property file. Declarations hold for all of them."""

    def __init__(self, items: AnyPath | Sequence[AnyPath]) -> None:
        self.sources = [_source(item) for item in ([items] if isinstance(items, str | os.PathLike) else items)]
        self.properties: list[Property] = []
        self.constants: dict[str, Declaration] = {}
        self.labels: dict[str, Declaration] = {}
        self.named: dict[str, Property] = {}
        for source in self.sources:
            with heavy_work():
                declarations, properties = parse_properties(source)
            if not declarations and not properties:
                raise InputError("there is no property here", source.name)
            for declaration in declarations:
                known = self.labels if declaration.type == "label" else self.constants
                earlier = known.setdefault(declaration.name, declaration)
                if (earlier.type, earlier.value) != (declaration.type, declaration.value):
                    raise declaration.place.error(f"{declaration.name} is declared again, differently")
            for property_ in properties:
                if property_.name is not None and self.named.setdefault(property_.name, property_) != property_:
                    raise property_.formula.place.error(f'two properties are named "{property_.name}"')
            self.properties += properties
        if not self.properties:
            raise InputError("there is no property to check", self.sources[-1].name if self.sources else None)

    def mentioned(self) -> set[str]:
        """The names of all constants that are declared or used."""
        declarations = [*self.constants.values(), *self.labels.values()]
        roots = [p.formula for p in self.properties] + [d.value for d in declarations if d.value]
        return {*self.constants, *(node.name for root in roots for node in descendants(root) if isinstance(node, Name))}

    def only(self, command: str) -> Property:
        if len(self.properties) > 1:
            raise self.properties[1].formula.place.error(f"{command} takes one property, and this is a second")
        return self.properties[0]
