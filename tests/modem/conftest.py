import pytest
from gnuradio import rcsm


@pytest.fixture(params=rcsm.instruction_sets())
def every_instruction_set(request):
    before = rcsm.instruction_set()
    rcsm.use_instruction_set(request.param)
    assert rcsm.instruction_set() == request.param
    yield
    rcsm.use_instruction_set(before)
