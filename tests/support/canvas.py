"""Where Companion's editor draws a flowgraph's blocks. It needs a display.

`python -m support.canvas [--pictures FOLDER] FILE.grc ...` prints each block's box as JSON.
"""

import argparse
import json
from pathlib import Path
from unittest import mock

import cairo
import gi

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")


def editor():
    from gnuradio import gr
    from gnuradio.grc.gui.Platform import Platform
    from gnuradio.rcsm.cli._doctor_probes import companion_arguments

    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    arguments = companion_arguments() | {"install_prefix": gr.prefix()}
    platform = Platform(version_parts=version, **arguments)
    platform.build_library()
    return platform


def boxes(platform, path, pictures):
    """[left, top, right, bottom] of each block, with its ports."""
    from gi.repository import Gtk
    from gnuradio.grc.gui import Actions, Utils

    application = Gtk.Application()
    application.set_default()
    application.config = platform.config
    for name in dir(Actions):
        if name.startswith("TOGGLE_") and getattr(Actions, name).preference_name:
            getattr(Actions, name).load_from_preferences()
    # There is no main window for the canvas to hang its menu on.
    with mock.patch.object(Gtk.Menu, "attach_to_widget"):
        flowgraph = platform.make_flow_graph(str(path))
    flowgraph.update()
    flowgraph.create_labels(cairo.Context(cairo.ImageSurface(cairo.FORMAT_ARGB32, 1, 1)))
    flowgraph.create_shapes()
    assert flowgraph.is_valid(), (path, flowgraph.get_error_messages())
    if pictures:
        Utils.make_screenshot(flowgraph, str(pictures / f"{path.stem}.png"))
    return {block.name: list(block.get_extents()) for block in flowgraph.blocks}


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--pictures", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    args, platform = parser.parse_args(), editor()
    print(json.dumps({str(path): boxes(platform, path, args.pictures) for path in args.files}))
