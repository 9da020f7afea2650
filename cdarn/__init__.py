"""Temporal networks whose links copy their own past and each other's.

Simulate, fit and analyse the CDARN(p) model of Williams, Mazzarisi, Lillo and Latora
(arXiv:1909.08134).
"""

import importlib.util
from typing import TYPE_CHECKING

from . import _moved  # noqa: F401 (it acts on import)
from ._version import __version__ as __version__

# The public names are listed in `_api`, and imported when the first is used. That takes a second
# or two, and the command must be running by then, or Ctrl-C would end it with a traceback.
if TYPE_CHECKING:
    from ._api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        may_be_module = name.isidentifier() and not name.startswith("__")
        if may_be_module and importlib.util.find_spec(f"{__name__}.{name}"):
            return importlib.import_module(f"{__name__}.{name}")
        if name == "__all__" or not name.startswith("_"):
            api = importlib.import_module(f"{__name__}._api")
            globals().update({each: getattr(api, each) for each in ["__all__", *api.__all__]})
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()})
