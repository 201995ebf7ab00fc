from . import channel as channel
from . import fec as fec
from . import impulses as impulses
from . import matrices as matrices
from . import messages as messages
from . import modem as modem
from . import ofdm as ofdm
from . import single_carrier as single_carrier
from . import switched as switched
from . import theory as theory

def instruction_sets() -> list[str]: ...
def instruction_set() -> str: ...
def use_instruction_set(name: str) -> None: ...
