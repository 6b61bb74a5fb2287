"""`--help` without the Python types and the braces that Typer shows."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def spelt_argument(argument: Any) -> str:
    value = str(argument.metavar or argument.name.upper())
    value += "..." * (argument.nargs < 0 and "..." not in value)
    return value if argument.required or value.startswith("[") else f"[{value}]"


def _hide_types(parameters: list[Any]) -> None:
    """`<bool>` after a switch suggests that it needs a value."""
    for each in parameters:
        if each.param_type_name == "argument" or each.is_flag:
            each.display_type_rich = lambda ctx: None


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.params if each.param_type_name == "argument"]
        return ["[OPTIONS]", *map(spelt_argument, arguments)]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types(self.get_params(ctx))
        super().format_help(ctx, formatter)


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types(self.get_params(ctx))
        super().format_help(ctx, formatter)
