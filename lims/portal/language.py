"""The language of the pages. Everything else runs in English, which is Django's default here."""

import sys
from collections.abc import Callable
from importlib import import_module

from django.conf import settings
from django.core.exceptions import MiddlewareNotUsed
from django.http import HttpRequest, HttpResponse
from django.utils import translation

from instruments.station import protocol

_FOR_PROGRAMS = ("/api/", f"/{protocol.ROOT}")


def translate_pages(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    if not settings.PAGE_LANGUAGE:
        raise MiddlewareNotUsed
    _keep_formats(settings.PAGE_LANGUAGE)

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path.startswith(_FOR_PROGRAMS):
            return respond(request)
        with in_page_language():
            return respond(request)

    return middleware


def in_page_language() -> translation.override:
    return translation.override(settings.PAGE_LANGUAGE or settings.LANGUAGE_CODE)


def _keep_formats(language: str) -> None:
    """A decimal comma would break charts and scripts. Django looks for a module named after the language."""
    name = f"{settings.FORMAT_MODULE_PATH}.{translation.to_locale(language)}.formats"
    sys.modules[name] = import_module("django.conf.locale.en_GB.formats")
