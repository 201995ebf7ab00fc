"""The room without radios: a process that commands reach as the radio air:HOST:PORT."""
