"""What in a new OpenAPI document would break a program written against an old one."""

_TIGHTER_IF_LARGER = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_TIGHTER_IF_SMALLER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def breaking_changes(old, new):
    return list(_Comparison(old, new).operations())


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new, self.open_pairs = old, new, set()

    def operations(self):
        for path, item in self.old["paths"].items():
            for method, before in item.items():
                where, after = f"{method.upper()} {path}", self.new["paths"].get(path, {}).get(method)
                if after is None:
                    yield f"{where} is gone"
                    continue
                if after["operationId"] != before["operationId"]:
                    yield f"{where} has another operationId"
                if not set(before.get("x-roles", ())) <= set(after.get("x-roles", ())) or (
                    "x-roles" in before
                ) != ("x-roles" in after):
                    yield f"{where} is closed to a role"
                yield from self.schemas(
                    _parameters(before), _parameters(after), f"{where} parameters", sent=True
                )
                yield from self.contents(
                    before.get("requestBody", {}), after.get("requestBody", {}), f"{where} body", sent=True
                )
                for status, response in before["responses"].items():
                    if status not in after["responses"]:
                        yield f"{where} no longer answers {status}"
                    else:
                        yield from self.contents(
                            response, after["responses"][status], f"{where} {status}", sent=False
                        )

    def contents(self, before, after, where, sent):
        if after.get("required") and not before.get("required"):
            yield f"{where} is now required"
        for media_type, content in before.get("content", {}).items():
            if media_type not in after.get("content", {}):
                yield f"{where} no longer has {media_type}"
            else:
                yield from self.schemas(
                    content.get("schema", {}), after["content"][media_type].get("schema", {}), where, sent
                )

    def schemas(self, before, after, where, sent):
        """Whatever could be sent must still be accepted, and whatever was answered must still be there.

        An answer may gain fields, kinds of design and enumerated values, but not a type, such as null.
        """
        pair = before.get("$ref"), after.get("$ref"), sent
        if pair[0] and pair in self.open_pairs:
            return
        self.open_pairs.add(pair)
        olds, news = _alternatives(self.old, before), _alternatives(self.new, after)
        for one in olds:
            faults = [
                list(self.single(one, other, where, sent)) for other in news if _form(other) == _form(one)
            ]
            yield from min(faults, key=len, default=[f"{where} no longer takes the form {_form(one)}"])
        if not sent and {each.get("type") for each in news} - {each.get("type") for each in olds}:
            yield f"{where} can now have another type"
        self.open_pairs.discard(pair)

    def single(self, before, after, where, sent):
        values = [each.get("enum", [each["const"]] if "const" in each else None) for each in (before, after)]
        if values[1] and not (values[0] and set(values[0]) <= set(values[1])):
            yield f"{where} has lost a value"
        if sent:
            tighter = [
                name for name in _TIGHTER_IF_LARGER if after.get(name, -1e99) > before.get(name, -1e99)
            ]
            tighter += [
                name for name in _TIGHTER_IF_SMALLER if after.get(name, 1e99) < before.get(name, 1e99)
            ]
            tighter += ["pattern"] if after.get("pattern") not in (None, before.get("pattern")) else []
            yield from (f"{where} has a tighter {name}" for name in tighter)
        required = [set(each.get("required", ())) for each in (before, after)]
        for name in required[1] - required[0] if sent else required[0] - required[1]:
            yield f"{where}/{name} is now {'required' if sent else 'optional'}"
        for name, schema in before.get("properties", {}).items():
            if (later := after.get("properties", {}).get(name)) is None:
                yield f"{where}/{name} is gone"
                continue
            if sent and "default" in schema and later.get("default") != schema["default"]:
                yield f"{where}/{name} has another default"
            yield from self.schemas(schema, later, f"{where}/{name}", sent)
        for inner in ("items", "additionalProperties"):
            if isinstance(before.get(inner), dict) and isinstance(after.get(inner), dict):
                yield from self.schemas(before[inner], after[inner], f"{where}/*", sent)


def _parameters(operation):
    listed = operation.get("parameters", [])
    required = [each["name"] for each in listed if each.get("required")]
    return {"properties": {each["name"]: each["schema"] for each in listed}, "required": required}


def _alternatives(document, schema):
    if "$ref" in schema:
        return _alternatives(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    options = schema.get("anyOf") or schema.get("oneOf")
    return [each for option in options for each in _alternatives(document, option)] if options else [schema]


def _form(schema):
    """A design's kind, or else the type."""
    return schema.get("properties", {}).get("kind", {}).get("const") or schema.get("type")
