"""What a program written against one OpenAPI document would find broken under a later one."""

_EVERY_TYPE = {"string", "number", "integer", "boolean", "array", "object", "null"}


def breaks(old, new):
    """One sentence for each thing that is gone, or that a caller must newly send."""
    return sorted(set(_Comparison(old, new).routes()))


class _Comparison:
    def __init__(self, old, new):
        self._old, self._new = old, new

    def routes(self):
        for path, operations in self._old["paths"].items():
            for method, old in operations.items():
                route = f"{method.upper()} {path}"
                if (new := self._new["paths"].get(path, {}).get(method)) is None:
                    yield f"{route} is gone"
                    continue
                if new.get("security") and not old.get("security"):
                    yield f"{route} key is newly required"
                yield from self._parameters(route, old.get("parameters", []), new.get("parameters", []))
                yield from self._body(f"{route} body", old.get("requestBody", {}), new.get("requestBody", {}))
                yield from self._replies(route, old["responses"], new["responses"])

    def _parameters(self, route, old, new):
        old, new = ({f"{route} {each['in']} {each['name']}": each for each in side} for side in (old, new))
        for where, parameter in old.items():
            if where in new:
                yield from self._schemas(where, [parameter["schema"]], [new[where]["schema"]], sent=True)
            else:
                yield f"{where} is gone"
        for where, parameter in new.items():
            if parameter.get("required") and not old.get(where, {}).get("required"):
                yield f"{where} is newly required"

    def _body(self, where, old, new):
        if new.get("required") and not old.get("required"):
            yield f"{where} is newly required"
        yield from self._content(where, old, new, sent=True)

    def _replies(self, route, old, new):
        for status, reply in old.items():
            if status in new:
                yield from self._content(f"{route} {status}", reply, new[status], sent=False)
            elif int(status) < 400:  # a refusal that no longer happens breaks nobody
                yield f"{route} {status} is gone"

    def _content(self, where, old, new, sent):
        for media_type, before in old.get("content", {}).items():
            if after := new.get("content", {}).get(media_type):
                yield from self._schemas(where, [before["schema"]], [after["schema"]], sent)
            else:
                yield f"{where} as {media_type} is gone"

    def _schemas(self, where, old, new, sent, enclosing=()):
        """`old` and `new` list the schemas that a value may match. `sent` is true if the caller sends it."""
        if (old, new) in enclosing:  # a schema that contains itself
            return
        enclosing = (*enclosing, (old, new))
        old, new = _alternatives(self._old, old), _alternatives(self._new, new)
        yield from _lost_values(where, old, new, sent)
        for part, mark in (("items", "[]"), ("additionalProperties", "{}")):
            before, after = ([s[part] for s in side if isinstance(s.get(part), dict)] for side in (old, new))
            if before and after:
                yield from self._schemas(where + mark, before, after, sent, enclosing)

        old, new = ([schema for schema in side if schema.get("type") == "object"] for side in (old, new))
        if not (old and new):
            return
        for name in {name for schema in old for name in schema.get("properties", {})}:
            before, after = _field(old, name), _field(new, name)
            if after:
                yield from self._schemas(f"{where}.{name}", before, after, sent, enclosing)
            else:
                yield f"{where}.{name} is gone"
        if sent:
            for schema in old:
                # What an old caller sends has to satisfy only one of the new alternatives.
                lacking = [set(other.get("required", ())) - set(schema.get("required", ())) for other in new]
                yield from (f"{where}.{name} is newly required" for name in min(lacking, key=len))
        else:
            for name in _always_present(old) - _always_present(new):
                if _field(new, name):
                    yield f"{where}.{name} may be missing"


def _alternatives(document, schemas):
    """The schemas with references followed and unions spread out."""
    found = []
    for schema in schemas:
        if "$ref" in schema:
            name = schema["$ref"].removeprefix("#/components/schemas/")
            found += _alternatives(document, [document["components"]["schemas"][name]])
        elif union := schema.get("anyOf") or schema.get("oneOf"):
            found += _alternatives(document, union)
        else:
            assert "allOf" not in schema, "this comparison does not know allOf"
            found.append(schema)
    return found


def _lost_values(where, old, new, sent):
    values = [value for schema in new for value in _listed(schema)]
    open_types = {kind for schema in new if not _listed(schema) for kind in _types(schema)}
    for schema in old:
        if _types(schema) <= open_types:
            continue
        if listed := _listed(schema):
            yield from (f"{where} value {value!r} is gone" for value in listed if value not in values)
        elif sent:
            yield from (f"{where} type {kind} is gone" for kind in _types(schema) - open_types)
    if not sent:
        # A reply may become narrower, as by never being null, but it may not change into something else.
        before, after = ({kind for s in side for kind in _types(s)} - {"null"} for side in (old, new))
        if before and not before & after:
            yield f"{where} has another type"


def _listed(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum", [])


def _types(schema):
    kind = schema.get("type")
    return _EVERY_TYPE if kind is None else {"number", "integer"} if kind == "number" else {kind}


def _field(objects, name):
    return [schema["properties"][name] for schema in objects if name in schema.get("properties", {})]


def _always_present(objects):
    return set.intersection(*(set(schema.get("required", ())) for schema in objects))
