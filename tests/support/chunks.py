"""Giving a receiver its stream piece by piece."""

from gnuradio.rcsm.link import Receiver


def decoded_in_chunks(scheme, samples, chunk, **options):
    """The payload and metadata of each burst in `samples`, whose rows are antennas."""
    results = []
    receiver = Receiver(scheme, len(samples), lambda one: results.append(one[:2]), **options)
    for begin in range(0, samples.shape[1], chunk):
        part = samples[:, begin : begin + chunk]
        receiver.push(list(part), part.shape[1])
    receiver.finish()
    return results
