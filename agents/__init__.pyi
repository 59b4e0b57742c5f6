from .learned.end_to_end import EndToEnd as EndToEnd
from .learned.shortlist.wrapper import Shortlist as Shortlist
from .learned.site_network import SiteNetwork as SiteNetwork
from .pair.foresight.shaping import foresight_shaping as foresight_shaping
from .protocol import Agent as Agent
from .registry import make_agent as make_agent
from .values.shaping import LearnedShaping as LearnedShaping
