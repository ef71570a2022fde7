"""Lists what programs can rely on: `python surface.py [RECORDED.json]` prints it as JSON.

It runs on a release's code and on this checkout's, so it imports by the paths of release 0.1.0.
Each command, function, table or payload has an entry. It `offers` facts, none of which may go, and
`requires` names, to which none may be added.
"""

import ast
import enum
import inspect
import json
import re
import sys
import textwrap
import typing
from importlib import import_module
from pathlib import Path, PurePath
from pkgutil import resolve_name

from pydantic import BaseModel

_PACKAGES = ("config", "daq", "drivers", "models", "rigwatch", "services", "simulator")
# The modules that the docs name, and those whose objects the docs' examples are handed.
# A release that has no such module is recorded without it.
_PUBLIC = {
    "config": "loading site",
    "daq": "channel clock errors results scan sensors.base settings store",
    "drivers": "base framing polled serial_link text",
    "models": "air arrays compile constants convection display faults figures fin glass outdoors "
    "parameters radiation rig roles sharing sky sun tank water",
    "rigwatch": ".",
    "services": "client testing",
    "simulator": "emulators.base",
}
_TABLES = {
    "site": "config.schema:SiteTable",
    "devices": "config.schema:DeviceTable",
    "channels": "config.schema:ChannelTable",
    "rigs": "config.schema:RigTable",
    "broker": "config.schema:BrokerTable",
    "checks": "config.schema:CheckTable",
    "recording": "drivers.recordings.layout:Layout",
    "weather": "drivers.recordings.layout:Layout",
    "notices": "config.notices:Target",
    "heartbeats": "config.notices:Heartbeat",
    "runs": "config.schedules:ScheduleTable",
    "web": "config.web:Web",
    "store": "config.storage:Storage",
    "influx": "config.storage:Influx",
}


def entry(offers=(), requires=()):
    return {"offers": list(offers), "requires": sorted(requires)}


def breaches(old, new):
    """Yields a line for each way in which the entries `new` break a user of the entries `old`."""
    for name, was in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        for fact in was["offers"]:
            if fact not in new[name]["offers"]:
                yield f"{name} no longer has: {fact}"
        for needed in new[name]["requires"]:
            if needed not in was["requires"] and not _lies_in_a_new_key(needed, was["offers"]):
                yield f"{name} now requires: {needed}"


def _lies_in_a_new_key(path, old_offers):
    """An old client sends nothing there. If the new key is required, that is a breach itself."""
    root, _, keys = path.partition("/")
    outer = f"{root}/{keys.partition('/')[0]}"
    known = {re.split("[:/ ]", fact.removeprefix(f"{root}/"))[0] for fact in old_offers}
    return root == "body" and path != outer and keys.partition("/")[0] not in known


def _default(name, value):
    """The fact of a default, if the value is plain enough to be written the same everywhere."""
    value = value.value if isinstance(value, enum.Enum) else value
    value = value.as_posix() if isinstance(value, PurePath) else value
    try:
        return [f"{name} = {json.dumps(value)}"]
    except TypeError:
        return []


def commands(command, name="rigwatch"):
    offers, requires, position = [], [], 0
    for parameter in command.params:
        spellings = [*parameter.opts, *parameter.secondary_opts]
        if parameter.param_type_name == "argument":
            position += 1
            spellings = [f"argument {position}"]
        count = 0 if getattr(parameter, "is_flag", False) else abs(parameter.nargs)
        choices = parameter.metavar.split("|") if "|" in (parameter.metavar or "") else []
        for spelling in spellings:
            offers.append(f"{spelling} takes {count}")
            offers += [f"{spelling}: repeats"] * (parameter.multiple or parameter.nargs == -1)
            offers += [f"{spelling} may be {choice}" for choice in choices]
            offers += [] if parameter.required else _default(spelling, parameter.default)
        requires += spellings[:1] * parameter.required
    entries = {name: entry(offers, requires)}
    for word, subcommand in getattr(command, "commands", {}).items():
        entries |= commands(subcommand, f"{name} {word}")
    return entries


def _table(name, model):
    """The entries of a table of the site file, and of the tables inside it."""
    offers, inner = [], {}
    for key, field in model.model_fields.items():
        offers += [key, *([] if field.is_required() else _default(key, field.default))]
        for part in _parts(field.annotation):
            if typing.get_origin(part) is typing.Literal:
                offers += [f"{key} may be {choice}" for choice in typing.get_args(part)]
            elif inspect.isclass(part) and issubclass(part, enum.Enum):
                offers += [f"{key} may be {choice.value}" for choice in part]
            elif inspect.isclass(part) and issubclass(part, BaseModel):
                inner |= _table(f"{name}.{key}", part)
    required = [key for key, field in model.model_fields.items() if field.is_required()]
    return {name: entry(offers, required)} | inner


def _parts(annotation):
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _parts(argument)


def site_file():
    entries = {"the file": entry(resolve_name("config.schema:SECTIONS"))}
    for name, model in _TABLES.items():
        entries |= _table(name, resolve_name(model))
    drivers = resolve_name("drivers.registry:DRIVERS")
    for name in drivers.names():
        entries |= _table(f"driver {name}", drivers[name].settings)
        entries |= _table(f"channel on {name}", drivers[name].wiring)
    for name, kind in resolve_name("daq.sensors:SENSORS").items():
        entries |= _table(f"sensor {name}", kind.cls)
    for name in resolve_name("config.registry:preset_names")():
        rig = resolve_name("config.registry:rig_type")(
            resolve_name("config.presets:load_preset")(name).model
        )
        offers = [f"{key} in {parameter.unit!r}" for key, parameter in rig.parameters.items()]
        offers += [f"{role} in {rig.roles[role].unit!r}" for role in (*rig.inputs, *rig.targets)]
        offers += [f"figure {key} in {figure.unit!r}" for key, figure in rig.figures.items()]
        entries[f"preset {name}"] = entry(offers, rig.required)
    return entries


def payloads():
    kinds = resolve_name("daq.messages:KINDS") | {
        "notices": resolve_name("services.notifier.notice:Notice"),
        "heartbeat": resolve_name("services.notifier.heartbeat:Beat"),
    }
    topics, entries = resolve_name("daq.topics:Topics")("roof lab", "live"), {}
    for kind, model in kinds.items():
        schema = model.model_json_schema()
        entries[topics.of(kind, "a/b.é")] = entry(*_json_facts(schema, schema.get("$defs", {})))
    return entries


def routes(openapi):
    """The entries of the HTTP routes, from the daemon's `/api/openapi.json`."""
    entries, schemas = {}, openapi["components"]["schemas"]
    for path, methods in openapi["paths"].items():
        for method, route in methods.items():
            parameters = route.get("parameters", [])
            query = {
                "properties": {parameter["name"]: parameter["schema"] for parameter in parameters},
                "required": [
                    parameter["name"] for parameter in parameters if parameter["required"]
                ],
            }
            offers, requires = _json_facts(query, schemas, "query")
            for body in route.get("requestBody", {}).get("content", {}).values():
                more_offers, more_requires = _json_facts(body["schema"], schemas, "body")
                offers, requires = offers + more_offers, requires + more_requires
            entries[f"{method.upper()} {path}"] = entry(offers, requires)
    return entries


def _json_facts(schema, definitions, root=""):
    """What a JSON schema offers and requires, by the path of each key."""
    offers, requires = {}, set()

    def walk(part, path, within):
        if (reference := part.get("$ref")) and reference not in within:
            walk(definitions[reference.rpartition("/")[2]], path, {*within, reference})
        choices = [part["const"]] if "const" in part else part.get("enum", [])
        facts = [f"{path}: {part['type']}"] if "type" in part else [path] * bool(path and not part)
        facts += [f"{path} may be {choice}" for choice in choices]
        facts += _default(path, part["default"]) if "default" in part else []
        offers.update(dict.fromkeys(facts))
        requires.update(f"{path}/{key}" for key in part.get("required", ()))
        inner = [("", option) for option in part.get("anyOf", []) + part.get("oneOf", [])]
        inner += [(f"/{key}", value) for key, value in part.get("properties", {}).items()]
        inner += [(f"/{index}", item) for index, item in enumerate(part.get("prefixItems", ()))]
        inner += [("/*", part.get(key)) for key in ("items", "additionalProperties")]
        for step, child in inner:
            if isinstance(child, dict):
                walk(child, path + step, within)

    walk(schema, root, set())
    return list(offers), sorted(requires)


def public_names():
    """`module:name` for all that the public modules define."""
    for package, modules in _PUBLIC.items():
        for module_name in (f"{package}.{name}".rstrip(".") for name in modules.split()):
            if not (Path(import_module("services").__file__).parents[1] / package).is_dir():
                continue
            module = import_module(module_name)
            names = list(getattr(module, "__all__", ()))
            for node in ast.parse(inspect.getsource(module)).body:
                if isinstance(node, ast.FunctionDef | ast.ClassDef):
                    names.append(node.name)
                elif isinstance(node, ast.Assign | ast.AnnAssign):
                    names += [part.id for part in _assigned(node) if isinstance(part, ast.Name)]
            for name in dict.fromkeys(names):
                is_typing = isinstance(getattr(module, name), typing.TypeVar)
                if not (name.startswith("_") or name == "log" or is_typing):
                    yield f"{module_name}:{name}"


def _assigned(tree):
    return [node for node in ast.walk(tree) if isinstance(getattr(node, "ctx", None), ast.Store)]


def python(names):
    entries = {}
    for name in names:
        try:
            value = resolve_name(name)
        except (ImportError, AttributeError):
            continue
        if inspect.isclass(value) and _is_ours(value):
            entries |= _class(name, value)
        else:
            entries[name] = _call(value) if inspect.isfunction(inspect.unwrap(value)) else entry()
    return entries


def _is_ours(cls):
    return cls.__module__.partition(".")[0] in _PACKAGES


def _call(function, skipped=0):
    offers, requires = [], []
    parameters = list(inspect.signature(function).parameters.values())[skipped:]
    for position, parameter in enumerate(parameters, start=1):
        name = parameter.name
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            offers.append(f"any number of {parameter.kind.description} arguments")
            continue
        if parameter.kind is not parameter.KEYWORD_ONLY:
            offers.append(f"argument {position}: {name}")
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            offers.append(f"keyword {name}")
        if parameter.default is parameter.empty:
            requires.append(name)
        else:
            offers += _default(name, parameter.default)
    return entry(offers, requires)


def _class(name, cls):
    """A new abstract method counts as required, because every plug-in would have to add it."""
    members = {}
    for base in filter(_is_ours, cls.__mro__):
        members |= dict.fromkeys([*vars(base), *inspect.get_annotations(base)])
        for node in _assigned(ast.parse(textwrap.dedent(inspect.getsource(base)))):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "self":
                members[node.attr] = None
    special = ("__call__", "__enter__", "__iter__", "__getitem__", "__contains__", "__len__")
    members = sorted(key for key in members if not key.startswith("_") or key in special)
    offers = [f"attribute {member}" for member in members]
    if issubclass(cls, BaseException):
        offers += [f"is caught as {base.__name__}" for base in cls.__mro__[1:-1]]
    if issubclass(cls, enum.Enum):
        offers += [f"{member.name} = {member.value!r}" for member in cls]
    entries = {name: entry(offers, getattr(cls, "__abstractmethods__", ()))}
    if not issubclass(cls, enum.Enum) and (
        inspect.isfunction(cls.__init__) or inspect.isfunction(cls.__new__)
    ):
        entries[f"{name}()"] = _call(cls)
    for member in members:
        if inspect.isroutine(method := getattr(cls, member, None)) and callable(method):
            takes_self = inspect.isfunction(inspect.getattr_static(cls, member))
            entries[f"{name}.{member}()"] = _call(method, skipped=takes_self)
    return entries


def main(recorded=None):
    """With the file of a `recorded` surface, the Python names are those that it has."""
    from typer.main import get_command

    names = public_names()
    if recorded:
        entries = json.loads(Path(recorded).read_text("utf-8"))["python"]
        names = [name for name in entries if not name.endswith("()")]
    surface = {
        "commands": commands(get_command(resolve_name("services.cli:make_app")())),
        "site file": site_file(),
        "mqtt": payloads(),
        "python": python(names),
    }
    print(json.dumps(surface))


if __name__ == "__main__":
    main(*sys.argv[1:])
