from pathlib import Path

import pytest
from support.grc import EXAMPLES, generate
from support.radio_drivers import soapy_environment


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """Compiles a flowgraph of examples/radios, and returns its script."""
    folder = tmp_path_factory.mktemp("radio_examples")
    return lambda name: Path(generate(EXAMPLES / "radios" / f"{name}.grc", folder))


@pytest.fixture(scope="session")
def soapy_variables(tmp_path_factory):
    pytest.importorskip("gnuradio.soapy")
    return soapy_environment(tmp_path_factory.mktemp("soapy"))
