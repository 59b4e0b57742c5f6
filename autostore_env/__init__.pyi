from . import pettingzoo as pettingzoo
from .engine.shaping import Potential as Potential
from .envs.sb3 import make_sb3_vec_env as make_sb3_vec_env
from .errors import InputError as InputError
from .pair.columns import (
    AGV_COLUMNS as AGV_COLUMNS,
    MOVE_COLUMNS as MOVE_COLUMNS,
    ORDER_COLUMNS as ORDER_COLUMNS,
    STACK_COLUMNS as STACK_COLUMNS,
)
from .pair.simulator import Simulator as Simulator, StateView as StateView
from .problem.floor import Floor as Floor
from .problem.generator import Generator as Generator
from .problem.instance import Instance as Instance
from .problem.rules import Rules as Rules
from .problem.site import Site as Site
from .problem.warehouse import Warehouse as Warehouse
from .site.columns import (
    SITE_ERRAND_COLUMNS as SITE_ERRAND_COLUMNS,
    SITE_FLOOR_COLUMNS as SITE_FLOOR_COLUMNS,
    SITE_LINE_COLUMNS as SITE_LINE_COLUMNS,
    SITE_PORT_COLUMNS as SITE_PORT_COLUMNS,
    SITE_ROBOT_COLUMNS as SITE_ROBOT_COLUMNS,
    SITE_RUN_COLUMNS as SITE_RUN_COLUMNS,
    SITE_STACK_COLUMNS as SITE_STACK_COLUMNS,
    SITE_STATUS_COLUMNS as SITE_STATUS_COLUMNS,
)
from .site.simulator import SiteSimulator as SiteSimulator, SiteView as SiteView

__version__: str
