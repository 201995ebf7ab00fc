"""Channel files and recordings."""

from .recording import Recording, open_recording
from .recording_writer import RecordingWriter

__all__ = ["Recording", "RecordingWriter", "open_recording"]
