"""Which data node each field of an XFA template takes its value from (XFA 3.3, "Basic Data Binding")."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from sigkit.pdf.form.xfa_packets import Path, Resource, nodes_below
from sigkit.pdf.form.xfa_xml import Element, NotUnderstood

_CONTAINERS = frozenset({"subform", "subformSet", "area", "pageSet", "pageArea", "exclGroup", "field"})
_NAME = r"[A-Za-z_\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u3001-\ud7ff]"
_XML_NAME = re.compile(rf"{_NAME}(?:{_NAME}|[0-9.-])*")
_STEP = re.compile(r"(.*?)(?:\[([0-9]{1,3}|\*)\])?", re.DOTALL)
_DOT = re.compile(r"(?<!\\)\.")
_MOST_CONTAINERS = 100_000


@dataclass(frozen=True)
class Binding:
    node: Element  # a field or an exclusion group
    path: Path | None  # None if it is not understood, and empty if the field takes no data
    match: str
    group: Element | None = None  # the exclusion group whose value this button shares

    @property
    def default(self) -> str:
        """What it holds while its data node is missing."""
        owner = self.group or self.node
        values = (node.find("value") for node in (owner, *owner.children("field")))
        return next((own.text for value in values if value for own in value.children() if own.text), "")


@dataclass(frozen=True)
class _Place:
    scope: Path | None  # the data group in force
    short: Path  # the named containers above, with indices that run on through nameless ones
    full: Path  # all the containers above, with indices by parent


class Bindings:
    def __init__(self, template: Element) -> None:
        self.template = template
        self.all: list[Binding] = []
        self.groups: set[Path] = set()
        self.short: dict[Path, int] = {}
        self.full: dict[Path, int] = {}

    def of(self, field_name: str) -> Binding | None:
        """None for a field that the template does not have."""
        steps = [(name, int(index) if index.isdigit() else 0) for name, index in _steps(field_name)]
        short = tuple(step for step in steps if not step[0].startswith("#"))
        found = self.full.get(tuple(steps))
        if found is None and not steps[-1][0].startswith("#"):
            found = self.short.get(short)
        if found is None and any(root.attributes.get("name") == steps[0][0] for root in self.template.children()):
            return Binding(self.template, None, "once")
        return None if found is None else self.all[found]

    @property
    def paths(self) -> list[Path | None]:
        return [binding.path for binding in self.all]


def _steps(expression: str) -> list[tuple[str, str]]:
    matches = filter(None, map(_STEP.fullmatch, _DOT.split(expression)))
    return [(match[1].replace("\\.", "."), match[2] or "0") for match in matches]


def bind(resource: Resource) -> Bindings:
    roots = resource.template.children("subform")
    if len(roots) != 1:
        raise NotUnderstood("its template does not have one outermost subform")
    return _Binder(resource, roots[0]).run()


class _Binder:
    """A node that the data lacks gets the path at which it would be made."""

    def __init__(self, resource: Resource, root: Element) -> None:
        self._root, self._nodes = root, dict(nodes_below(resource.data))
        self._record: Path = next(iter(self._nodes), ((root.attributes.get("name", "form"), 0),))
        self._found = Bindings(resource.template)
        self._taken, self._named = Counter[tuple[Path, str]](), Counter[tuple[Path, str]]()
        self._visits = 0
        self._doubted: set[str] = set()  # the names of nodes that something may take unseen
        self._by_name: dict[str, list[Path]] = {}
        for path in self._nodes:
            self._by_name.setdefault(path[-1][0], []).append(path)

    def run(self) -> Bindings:
        name = self._root.attributes.get("name")
        is_plain = _rule(self._root)[1] in ("", "$", "$record") and _XML_NAME.fullmatch(self._record[0][0])
        top = _Place(self._record if is_plain else None, ((name, 0),) if name else (), ((name or "#subform", 0),))
        self._enter(self._root, top)
        found = self._found
        if self._root.attributes.get("mergeMode") != "matchTemplate":
            self._match_in_scope()
        found.groups.update(path[:end] for path in found.paths if path for end in range(1, len(path)))
        self._drop_contested()
        self._drop_doubted()
        return found

    def _enter(self, parent: Element, place: _Place, group: Binding | None = None) -> None:
        siblings = Counter[str]()
        children = [child for child in parent.children() if child.name in _CONTAINERS]
        for child in sorted(children, key=lambda child: child.name == "pageSet"):  # master pages are bound last
            name, kind = child.attributes.get("name", ""), f"#{child.name}"
            for _ in range(self._instances(child, place.scope)):
                short = (*place.short, (name, self._named[place.short, name])) if name else place.short
                own = _Place(place.scope, short, (*place.full, (name or kind, siblings[name or kind])))
                self._named[place.short, name] += 1
                siblings.update({name, kind})
                self._visit(child, own, group)

    def _instances(self, node: Element, scope: Path | None) -> int:
        if (occur := node.find("occur")) is None or node.name != "subform":
            return 1
        least = occur.attributes.get("min", "1")
        counts = [least, occur.attributes.get("initial", least), occur.attributes.get("max", least)]
        if not all(re.fullmatch(r"-1|[0-9]{1,6}", count) for count in counts):
            raise NotUnderstood("its template repeats a subform in an unknown way")
        count, name = max(1, *map(int, counts[:2])), node.attributes.get("name", "")
        while scope and not 0 <= int(counts[2]) <= count:
            if (*scope, (name, self._taken[scope, name] + count)) not in self._nodes:
                break
            count += 1
        return count

    def _visit(self, node: Element, place: _Place, group: Binding | None) -> None:
        self._visits += 1
        if self._visits > _MOST_CONTAINERS:
            raise NotUnderstood("its template is larger than the limit")
        match, path = _rule(node)[0], group.path if group else self._path(node, place.scope)
        if path is None:
            self._doubt(node)
        if node.name in ("field", "exclGroup"):
            binding = replace(group, node=node, group=group.node) if group else Binding(node, path, match)
            self._found.full[place.full] = len(self._found.all)
            if node.attributes.get("name"):
                self._found.short[place.short] = len(self._found.all)
            self._found.all.append(binding)
            if node.name == "exclGroup":
                self._enter(node, place, None if path == () else binding)
            return
        if path and match == "once" and path not in self._nodes and self._left_above(path):
            path = None  # readers differ on whether a subform takes a group from further up
            self._doubt(node)
        self._found.groups.update([path] if path else ())
        self._enter(node, replace(place, scope=place.scope if path == () else path))

    def _path(self, node: Element, scope: Path | None) -> Path | None:
        (match, reference), name = _rule(node), node.attributes.get("name", "")
        if _has_prototype(node):
            return None
        if node.name not in ("subform", "field", "exclGroup") or match == "none":
            return ()
        if match == "dataRef":
            return self._referred(reference, scope)
        if not name or node.attributes.get("scope") == "none":
            return ()
        if match == "global" and node.name != "subform" and _XML_NAME.fullmatch(name):
            paths = self._by_name.get(name, [(*self._record, (name, 0))])
            return paths[0] if len(paths) == 1 else None
        return self._next(scope, name) if scope and match == "once" and _XML_NAME.fullmatch(name) else None

    def _next(self, scope: Path, name: str) -> Path:
        self._taken[scope, name] += 1
        return (*scope, (name, self._taken[scope, name] - 1))

    def _referred(self, reference: str, scope: Path | None) -> Path | None:
        steps = _steps(re.sub(r"^(!|\$?xfa\.datasets\.)data\b", "$data", reference))
        starts: dict[str, Path | None] = {"$": scope, "$record": self._record, "$data": ()}
        path = starts[steps.pop(0)[0]] if steps[0][0] in starts else scope
        for name, index in steps:
            if path is None or not _XML_NAME.fullmatch(name):
                return None
            path = self._next(path, name) if index == "*" else (*path, (name, int(index)))
        return path if path and path[:1] == self._record else None

    def _left_above(self, path: Path) -> Path | None:
        """The nearest node of that name in an enclosing group that nothing has taken."""
        name = path[-1][0]
        above = ((*path[:end], (name, self._taken[path[:end], name])) for end in range(len(path) - 2, 0, -1))
        return next((own for own in above if own in self._nodes), None)

    def _match_in_scope(self) -> None:
        """Direct matches come first. A field without one takes what they have left further up."""
        moved: dict[Path, Path] = {}
        for index, binding in enumerate(self._found.all):
            if (path := binding.path) and binding.match == "once" and path not in self._nodes:
                if path not in moved and (left := self._left_above(path)):
                    moved[path] = self._next(left[:-1], left[-1][0])
                self._found.all[index] = replace(binding, path=moved.get(path, path))

    def _drop_contested(self) -> None:
        """Readers differ on a node that is claimed in two ways, and on an attribute that could stand for one."""
        found = self._found
        once = {binding.path for binding in found.all if binding.match == "once"}
        contested = found.groups | once.intersection(own.path for own in found.all if own.match != "once")
        for index, binding in enumerate(found.all):
            if path := binding.path:
                parent = self._nodes.get(path[:-1])
                if path in contested or (parent and path[-1][0] in parent.attributes):
                    found.all[index] = replace(binding, path=None)
                    self._doubted.add(path[-1][0])

    def _doubt(self, node: Element) -> None:
        name = node.attributes.get("name", "")
        if _has_prototype(node) and (not name or node.name != "field"):
            raise NotUnderstood("its template takes fields from a prototype")
        self._doubted.update([name], re.findall(r"[\w-]+", _rule(node)[1]))

    def _drop_doubted(self) -> None:
        """Namesakes take their nodes in turn, so a doubt about one is a doubt about all."""
        for index, binding in enumerate(self._found.all):
            if binding.path and any(name in self._doubted for name, _ in binding.path[1:]):
                self._found.all[index] = replace(binding, path=None)


def _has_prototype(node: Element) -> bool:
    return any(own.attributes.get(key) for own in (node, *node.children("bind")) for key in ("use", "usehref"))


def _rule(node: Element) -> tuple[str, str]:
    attributes = rule.attributes if (rule := node.find("bind")) else {}
    return attributes.get("match", "once"), attributes.get("ref", "")
