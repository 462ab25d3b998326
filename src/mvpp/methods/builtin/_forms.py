"""The option `form` of the methods that come both in our form and in their authors'."""

from typing import Annotated, Literal

from pydantic import BeforeValidator


def _without_alias(form: object) -> object:
    """Commands, configurations and model files may call this project's form `released`."""
    return "mvpp" if form == "released" else form


Form = Annotated[Literal["mvpp", "authors"], BeforeValidator(_without_alias)]
