"""A field that holds one of several models, chosen by its ``type`` key."""

from collections.abc import Mapping
from typing import Any

from pydantic import PlainValidator

from freqdesign.errors import Fault, InputError, quoted
from freqdesign.models.messages import not_a_choice
from freqdesign.models.spec import Spec


def chosen_by_type(*models: type[Spec]) -> PlainValidator:
    """The marker for an `Annotated` union of models, each with a default for ``type``."""
    by_type = {model.model_fields["type"].default: model for model in models}

    def read(value: Any) -> Spec:
        if isinstance(value, models):
            return value
        if not isinstance(value, Mapping):
            raise InputError(f"must be a table of keys and values, not {quoted(value)}")
        chosen = value.get("type")
        if isinstance(chosen, str) and chosen in by_type:
            return by_type[chosen](**value)
        problem = (
            f"missing; use one of: {', '.join(by_type)}"
            if chosen is None
            else not_a_choice(chosen, tuple(by_type))
        )
        rest = {key: item for key, item in value.items() if key != "type"}
        # The other keys are judged by the model that they suit best.
        others = min((_faults(model, rest) for model in models), key=len)
        raise InputError([Fault("type", problem), *others])

    return PlainValidator(read)


def _faults(model: type[Spec], values: Mapping[str, Any]) -> tuple[Fault, ...]:
    try:
        model(**values)
    except InputError as error:
        return error.faults
    return ()
