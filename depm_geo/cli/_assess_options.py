"""The options of `assess` as the command's flags, made from their one definition."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from depm_geo.assessment._settings import OPTIONS
from depm_geo.cli._options import Command, option


def takes_options(*names: str) -> Callable[[Command], Command]:
    """Swap a command's parameter `options` for a flag for each of these, or for all."""
    names = names or tuple(OPTIONS)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**typed: Any) -> None:
            options = {name: _value(name, typed.pop(name)) for name in names}
            command(**typed, options=options)

        kept = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
        parameters = [*kept, *map(_parameter, names)]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def flag_of(name: str) -> str:
    """The flag that Typer makes for a parameter."""
    return "--" + name.replace("_", "-")


def _parameter(name: str) -> inspect.Parameter:
    each = OPTIONS[name]
    choices = f" One of: {', '.join(each.choices)}." if each.choices else ""
    kind = str | None if each.form else type(each.default)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=str(each.default) if each.form and each.default is not None else each.default,
        annotation=Annotated[kind, option(each.group, each.help + choices, each.form)],
    )


def _value(name: str, typed: Any) -> Any:
    return OPTIONS[name].parse(typed, flag_of(name)) if isinstance(typed, str) else typed
