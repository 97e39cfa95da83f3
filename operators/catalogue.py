"""The built-in operators: whatever their three modules declare."""

from operators import crossover, mutation, selection
from operators.declaration import Kind, Operator

BUILT_IN: dict[Kind, dict[str, Operator]] = {"selection": {}, "crossover": {}, "mutation": {}}
for _module in (selection, crossover, mutation):
    for _value in vars(_module).values():
        if isinstance(_value, Operator):
            BUILT_IN[_value.kind][_value.name] = _value
