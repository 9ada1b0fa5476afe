"""Each module of `pages` lists its routes, with the right that opens them."""

from importlib import import_module
from pkgutil import iter_modules

from lims.portal import pages

_MODULES = [import_module(module.name) for module in iter_modules(pages.__path__, f"{pages.__name__}.")]
urlpatterns = [route for module in _MODULES for route in module.ROUTES]
