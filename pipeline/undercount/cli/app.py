"""The list of commands, and how errors become exit statuses."""

import sys

import typer

from undercount.errors import InputError, UndercountError

app = typer.Typer(
    help="Estimate how many people your registries miss.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def main() -> None:
    try:
        app()
    except UndercountError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None
