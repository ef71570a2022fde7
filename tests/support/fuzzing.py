"""Requests for any route, made from the OpenAPI document, and what must hold whatever they are.

A request starts with values that look right for each field's name or type. Then up to two fields
get a hostile value, so that most requests pass the first checks and reach the code behind them.
"""

import json
import math
import re
import sqlite3
from collections import Counter, defaultdict
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import quote

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from services.runtime.run_config import Playback

STARTS = ["2009-11-16T23:10", "2009-11-17T01:50", "2009-11-17T07:30:00.500Z", "2009-11-17"]
ENDS = ["2009-11-17T02:30", "2009-11-17T03:00:00-06:00"]
ODD_TIMES = [
    *("0001-01-01", "0001-01-01T00:00+23:59", "9999-12-31T23:59:59.999999", "9999-12-31T23:59-23"),
    *("1900-01-01", "1969-12-31T23:59:59Z", "1970-01-01T00:00Z", "2255-01-01", "2009-02-30"),
    *(
        "2009-W47-2",
        "2009-11-17T24:00",
        "2009-11-17T02:00+00:00:00.5",
        "+1e308 s",
        "-9e99h",
        "25:61",
    ),
]
ODD_NUMBERS = [0, -1, 1e-320, 1e-9, 1e9, 2**31, 2**63, -(2**63) - 1, 10**400, 1e308, -1e308]
ODD_NUMBERS += [math.inf, -math.inf, math.nan]
ODD_TEXTS = [
    *(
        "",
        " ",
        "\0",
        "a\nb",
        "\ud800",
        "\u202e𝕏é",
        "x" * 9000,
        "<b>`x`</b>",
        "=1+1",
        "'\"; --",
        "%s%n",
    ),
    *("../x", "-x", "--help", "*", "[", "@", "night@0", "night@999999", "nan", "1e999", "٣", "²"),
]
ODD_SHAPES = [None, True, [], {}, [[]], [None], {"": {}}, ["a"] * 300]
_ROWS = "time,air\n{}T00:00,20\n{}T00:02,21\n"
ODD_FILES = [
    *(b"", b"\0\xff" * 50, b"PK\3\4", b"time\n", b"time,air\n0,20\n1e18,21\n"),
    *(_ROWS.format(day, day).encode() for day in ("0001-01-01", "1899-01-01", "9999-12-31")),
]
# What looks right, by a field's name. The replies add to it, so ids and new names are found too.
USUAL = {
    **dict.fromkeys(("from", "start", "at", "seek", "time"), STARTS),
    **dict.fromkeys(("to", "end", "until"), ENDS),
    **dict.fromkeys(("channel", "channels", "panels", "x", "y"), ("air", "black_outlet")),
    **dict.fromkeys(("rig", "rigs"), ("black",)),
    **dict.fromkeys(("run", "runs"), ("night", "night@1")),
    "name": ["air", "air", "air", "night", "new", "other"],
    "file": ["a.csv"],
    "values": ["1", "2 m/s"],
    "timezone": ["UTC", "Europe/Rome"],
    "cause": ["false_alarm", "flow_lost"],
    "preset": ["radiator"],
    "site": ["radiators"],
    "of": ["channel:air", "residual:black/temp_surface", "figure:black/cooling_power", "rig:black"],
    "parameters": ["emissivity", "0.9"],
    "speed": ["max", "60"],
    "role": ["temp_air"],
    "unit": ["degC"],
    "encoding": ["utf-8"],
    "separator": [","],
    "altitude": ["100 m"],
    "hours": ["18:00-06:00"],
}
_LEARNT = ("id", "name", "job", "site", "version")


class Route(NamedTuple):
    method: str
    path: str
    described: dict

    def __str__(self):
        return f"{self.method} {self.path}"


def routes_of(app):
    """Those that delete come last, so that the others have something to work on."""
    paths = app.openapi()["paths"]
    routes = [Route(m.upper(), path, paths[path][m]) for path in paths for m in paths[path]]
    return sorted(routes, key=lambda route: route.method == "DELETE")


class Fuzzer:
    """Sends requests, and lists in `faults` each 500, and each refusal that stored something."""

    def __init__(self, served, recording, token=None):
        context = served.context
        context.closing.set()  # so that a stream ends
        # It is a replay too, so that those routes have something to steer.
        now = context.clock.time()
        playback = Playback(now - 6 * 3600, now, 60.0, context.run_config.folder.spool)
        run_config = replace(context.run_config, playback=playback)
        served.app.state.context = replace(context, run_config=run_config)
        self.faults, self.statuses = [], defaultdict(Counter)
        self._client, self._folder = served.client(token), served.context.site.path.parent
        self._schemas = served.app.openapi()["components"]["schemas"]
        self._routes, self._recording = routes_of(served.app), recording
        self._known = defaultdict(list, {key: list(values) for key, values in USUAL.items()})

    def try_every_route(self, examples, number=0, report=lambda *_: None):
        """`examples` gives the number of requests for a route, and `number` seeds them.

        `report` gets each route when it is done, with the count of each status.
        """
        with self._client:
            self.read_everything()
            for route in self._routes:
                self._try(route, examples(route), f"{number} {route}")
                report(route, dict(sorted(self.statuses[str(route)].items())))
            self.read_everything()

    def read_everything(self):
        """Asks each GET route that needs no argument, and the board's for the newest runs."""
        for route in self._routes:
            needs = (field for field in route.described.get("parameters", ()) if field["required"])
            if route.method == "GET" and not (any(needs) or is_a_job(route)):
                reply = self._send(route, route.path)
                if reply is not None and reply.is_client_error:
                    self.faults.append(f"{route} no longer answers: {reply.text}")
        for run in self._client.get("/api/v1/runs").json()["runs"][-4:]:
            for page in ("site", "current", "verdict", "statistics", "marks"):
                route = Route("GET", f"/api/v1/{page}", {})
                self._send(route, f"{route.path}?run={quote(run['name'], safe='')}")

    def _try(self, route, examples, key):
        @seed(key)
        @settings(
            max_examples=examples,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
            database=None,
            deadline=None,
        )
        @given(st.randoms(use_true_random=True))
        def send(random):
            self._send(route, *self._request(route, random))

        send()

    def _request(self, route, random):
        fields = route.described.get("parameters", ())
        shape = {
            "properties": {field["name"]: field["schema"] for field in fields},
            "required": [field["name"] for field in fields if field["required"]],
        }
        content = route.described.get("requestBody", {}).get("content", {})
        request = {"query": self._usual(shape, "", random)}
        if "application/json" in content:
            request["body"] = self._usual(content["application/json"]["schema"], "", random)
        for _ in range(random.choice([0, 1, 1, 1, 2])):
            if places := [place for part in request.values() for place in _places(part)]:
                holder, key = random.choice(places)
                holder[key] = _hostile(holder[key], random)
        path, pairs = route.path, []
        for key, values in request["query"].items():
            for value in values if isinstance(values, list) else [values]:
                text = quote(str(value).encode(errors="surrogatepass"), safe="")
                path = path.replace(f"{{{key}}}", text)
                pairs.append(f"{key}={text}")
        body = json.dumps(request["body"]).encode() if "body" in request else None
        if body is None and route.method in ("POST", "PUT"):
            body = random.choice([self._recording, random.choice(ODD_FILES)])
        return f"{path}?{'&'.join(pairs)}", body

    def _usual(self, schema, name, random):
        if "$ref" in schema:
            schema = self._schemas[schema["$ref"].rpartition("/")[2]]
        if choices := schema.get("anyOf") or schema.get("oneOf"):
            kinds = [choice for choice in choices if choice.get("type") != "null"]
            return self._usual(random.choice(kinds), name, random)
        if "enum" in schema or "const" in schema:
            return random.choice(schema.get("enum") or [schema["const"]])
        if "properties" in schema:
            share = min(0.5, 2 / (len(schema["properties"]) or 1))
            return {
                key: self._usual(field, key, random)
                for key, field in schema["properties"].items()
                if key in schema.get("required", ()) or random.random() < share
            }
        known = self._known[name] or self._known[name.removesuffix("s")]
        match schema.get("type"):
            case "object":
                of_values = schema.get("additionalProperties")
                of_values = of_values if isinstance(of_values, dict) else {}
                key = random.choice(["cloud", "air", "temp_air", "emissivity"])
                return {key: self._usual(of_values, name, random)}
            case "array":
                items = [schema.get("items", {})] * max(schema.get("minItems", 0), 1)
                return [
                    self._usual(item, name, random) for item in schema.get("prefixItems", items)
                ]
            case "boolean":
                return random.random() < 0.5
            case "integer" | "number":
                low, high = schema.get("minimum", 0), schema.get("maximum", math.inf)
                return min(max(random.choice([1, 2, 60, 3600]), low), high)
        fitting = [value for value in known if re.search(schema.get("pattern", ""), value)]
        fitting = fitting[: random.choice([3, len(fitting)])]  # the first are the likeliest
        return random.choice(fitting or ["word"])

    def _send(self, route, address, body=None):
        told = f"{route.method} {address[:300]} {body and body[:300]}"
        before = route.method != "GET" and _stored(self._folder)
        headers = {"Content-Type": "application/json"} if body else {}
        try:
            reply = self._client.request(route.method, address, content=body, headers=headers)
        except Exception as error:
            self.faults.append(f"{told} raised {error!r:.300}")
            return None
        self.statuses[str(route)][reply.status_code] += 1
        if reply.is_server_error and route.path != "/api/health":
            self.faults.append(f"{told} gave {reply.status_code}: {reply.text[:200]}")
        if reply.is_client_error and before and before != _stored(self._folder):
            self.faults.append(f"{told} was refused, but stored something")
        is_news = route.method != "GET" or route.path.endswith("alarms")
        if is_news and reply.is_success and reply.headers.get("content-type") == "application/json":
            self._learn(reply.json())
            self._await(told, reply.json())
        return reply

    def _await(self, told, job):
        """A job that crashes is as bad as a 500."""
        while job.get("state") == "running":
            job = self._client.get("/api/v1/job", params={"id": job["job"], "wait": 5}).json()
        if "the job failed" in (job.get("problem") or ""):
            self.faults.append(f"{told} started a job that crashed")
        if job.get("kind"):
            self.statuses["jobs"][f"{job['kind']} {job['state']}"] += 1

    def _learn(self, document):
        for holder, key in _places(document):
            if key in _LEARNT and isinstance(value := holder[key], str):
                also = {"run": "versions" in holder, "files": holder.keys() == {"id", "name"}}
                for name in (key, *(name for name, is_one in also.items() if is_one)):
                    self._known[name] += [value] * (value not in self._known[name])


def is_a_job(route):
    """Whether a route runs a command, which costs far more than any other request."""
    return route.path.endswith(("/report", "/export", "/figures", "/runs/upload"))


def _places(document):
    """Each holder and key in a JSON document."""
    keys = range(len(document)) if isinstance(document, list) else ()
    for key in document if isinstance(document, dict) else keys:
        yield document, key
        yield from _places(document[key])


def _hostile(usual, random):
    pools = [ODD_TEXTS, ODD_TEXTS, ODD_NUMBERS, ODD_TIMES, ODD_SHAPES]
    if usual in STARTS + ENDS:
        pools += [ODD_TIMES] * 12
    elif isinstance(usual, int | float):
        pools += [ODD_NUMBERS] * 12
    return json.loads(json.dumps(random.choice(random.choice(pools))))


def _stored(folder):
    """What people can store: the site file, other text, and the rows of the small databases."""
    contents = {}
    for path in folder.rglob("*"):
        if path.suffix in (".toml", ".csv", ".json") and "scratch" not in path.parts:
            contents[path] = path.read_bytes()
        elif path.suffix == ".sqlite" and path.parent.name == "runs":
            contents[path] = True
        elif path.suffix == ".sqlite" and path.name != "store.sqlite":
            with closing(sqlite3.connect(path)) as db:
                tables = db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
                for (table,) in tables.fetchall():
                    contents[path, table] = db.execute(f'SELECT * FROM "{table}"').fetchall()
    return {key: content for key, content in contents.items() if content}
