"""Which mode to send: a fitted model of packet loss, and the choice and ranking of modes by it."""
