"""Comparing an OpenAPI document with a release's, as a client generated from the release would feel it."""

import json

from django.test import Client

_UPPER_LIMITS = ("maximum", "maxLength", "maxItems")
_LOWER_LIMITS = ("minimum", "minLength", "minItems")


def openapi_document():
    return json.loads(Client(SERVER_NAME="localhost").get("/api/v1/schema/").content)


def broken_api(released, now, new_feature_values=()):
    """`new_feature_values` are the enum values that responses may gain, each as `Schema.field: value`."""
    return sorted(set(_Comparison(released, now, new_feature_values).faults()))


class _Comparison:
    def __init__(self, released, now, new_feature_values):
        self.released = released
        self.now = now
        self.new_feature_values = new_feature_values

    def faults(self):
        # A generated client names a class after each schema.
        for name in self.released["components"]["schemas"].keys() - self.now["components"]["schemas"].keys():
            yield f"The schema {name} is gone."
        for path, operations in self.released["paths"].items():
            for method, was in operations.items():
                place = f"{method.upper()} {path}"
                now = self.now["paths"].get(path, {}).get(method)
                if now is None:
                    yield f"{place} is gone."
                else:
                    yield from self._operation(was, now, place)

    def _operation(self, was, now, place):
        # It names a function after the operation, in a module named after the tag.
        if (was["operationId"], was["tags"]) != (now["operationId"], now["tags"]):
            yield f"{place} has moved to another name or tag."
        if was.get("security") != now.get("security"):
            yield f"{place} asks for other credentials."
        yield from self._parameters(was.get("parameters", []), now.get("parameters", []), place)

        sent = was.get("requestBody", {})
        taken = now.get("requestBody", {})
        if taken.get("required") and not sent.get("required"):
            yield f"{place} now requires a body."
        yield from self._content(sent, taken, f"{place} body", is_response=False)

        for status, response in was["responses"].items():
            if status not in now["responses"]:
                yield f"{place} no longer answers {status}."
            else:
                yield from self._content(response, now["responses"][status], f"{place} {status}", is_response=True)

    def _parameters(self, was, now, place):
        was = {f"{each['in']} parameter {each['name']}": each for each in was}
        now = {f"{each['in']} parameter {each['name']}": each for each in now}
        for name, parameter in was.items():
            if name not in now:
                yield f"{place}: the {name} is gone."
            else:
                yield from self._schema(parameter["schema"], now[name]["schema"], f"{place} {name}", is_response=False)
        for name, parameter in now.items():
            if parameter.get("required") and not was.get(name, {}).get("required"):
                yield f"{place}: the {name} is now required."

    def _content(self, was, now, place, *, is_response):
        for media_type, content in was.get("content", {}).items():
            if media_type not in now.get("content", {}):
                yield f"{place} is no longer {media_type}."
            else:
                schema = now["content"][media_type]["schema"]
                yield from self._schema(content["schema"], schema, place, is_response=is_response)

    def _schema(self, was, now, place, *, is_response):
        was_name, was = _resolved(was, self.released)
        now_name, now = _resolved(now, self.now)
        if was_name and was_name != now_name:
            yield f"{place} is no longer a {was_name}."
        place = was_name or place
        if any(was.get(key) != now.get(key) for key in ("type", "format")):
            yield f"{place} has another type."
            return
        yield from self._response_rules(was, now, place) if is_response else _request_rules(was, now, place)

        for name, field in was.get("properties", {}).items():
            if name not in now.get("properties", {}):
                yield f"{place}.{name} is gone."
            else:
                yield from self._schema(field, now["properties"][name], f"{place}.{name}", is_response=is_response)
        for key in ("items", "additionalProperties"):
            if was.get(key):
                yield from self._schema(was[key], now.get(key) or {}, place, is_response=is_response)
        if was.get("oneOf") != now.get("oneOf"):
            yield f"{place} has other alternatives."

    def _response_rules(self, was, now, place):
        """A client must be given nothing that it cannot read."""
        for name in set(was.get("required", ())) - set(now.get("required", ())):
            yield f"{place}.{name} may now be absent."
        if now.get("nullable") and not was.get("nullable"):
            yield f"{place} may now be null."
        if "enum" in was and "enum" not in now:
            yield f"{place} is no longer an enum."
        if "enum" in was and "enum" in now:
            for value in set(was["enum"]) - set(now["enum"]):
                yield f"{place} has lost the value {value}."
            for value in set(now["enum"]) - set(was["enum"]):
                if f"{place}: {value}" not in self.new_feature_values:
                    yield f"{place} has gained the value {value}. Put a new state in a new field."


def _request_rules(was, now, place):
    """Whatever a client could send must still be taken."""
    for name in set(now.get("required", ())) - set(was.get("required", ())):
        yield f"{place}.{name} is now required."
    if was.get("nullable") and not now.get("nullable"):
        yield f"{place} can no longer be null."
    if "enum" in now and "enum" not in was:
        yield f"{place} now takes only listed values."
    if "enum" in now and "enum" in was:
        for value in set(was["enum"]) - set(now["enum"]):
            yield f"{place} has lost the value {value}."
    if "default" in was and was["default"] != now.get("default"):
        yield f"{place} has another default."
    if "pattern" in now and now["pattern"] != was.get("pattern"):
        yield f"{place} has another pattern."
    for limit in _UPPER_LIMITS:
        if limit in now and (limit not in was or now[limit] < was[limit]):
            yield f"{place} has a tighter {limit}."
    for limit in _LOWER_LIMITS:
        if limit in now and (limit not in was or now[limit] > was[limit]):
            yield f"{place} has a tighter {limit}."


def _resolved(schema, document):
    """The name of the shared schema that this one refers to, if any, and what the two say together."""
    if len(schema.get("allOf", ())) == 1:
        schema = schema["allOf"][0] | {key: value for key, value in schema.items() if key != "allOf"}
    if "$ref" not in schema:
        return "", schema
    name = schema["$ref"].rpartition("/")[2]
    return name, document["components"]["schemas"][name] | schema
