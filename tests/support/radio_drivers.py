"""Builds the stand-ins for radios' C++ libraries."""

import subprocess
from pathlib import Path

SOURCES = Path(__file__).parents[1] / "radios"


def build_library(source, target, *libraries):
    flags = ["-std=c++17", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    command = ["c++", *flags, SOURCES / source, *libraries, "-o", target]
    subprocess.run(command, check=True, timeout=200)
    return target


def soapy_environment(folder):
    """Builds the test driver. With these variables it is the only module that SoapySDR has."""
    build_library("soapy_test_driver.cc", folder / "librcsm_test.so", "-lSoapySDR")
    # A root with nothing in it hides the installed modules, some of which search the network.
    return {"SOAPY_SDR_PLUGIN_PATH": str(folder), "SOAPY_SDR_ROOT": str(folder / "empty")}
