"""Bin relocation in AutoStore warehouses, as Gymnasium environments. Importing this registers them."""

from pathlib import Path

# A checkout without symlinks (Windows, ZIP) has the folders one level up.
if not Path(__file__).with_name("agents").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

import gymnasium
import lazy_loader

from autostore_env.problem.rules import ENV_IDS

__version__ = "0.2.0"
# The public names are listed in `__init__.pyi`, and each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("pettingzoo")  # It needs an extra, and `import *` must work without that.

_KEYWORDS_OF_ID = {env_id: {"task": task} for task, env_id in ENV_IDS.items()}
_KEYWORDS_OF_ID["AutoStore/Site-v1"] = {"task": "site", "preset": "real"}

for _id, _keywords in _KEYWORDS_OF_ID.items():
    gymnasium.register(
        _id,
        entry_point="autostore_env.env:AutoStoreEnv",
        vector_entry_point="autostore_env.vector:AutoStoreVectorEnv",
        kwargs=_keywords,
        # The env checks the order of calls itself and the tests run the checker; each wrapper slows a step.
        order_enforce=False,
        disable_env_checker=True,
    )
