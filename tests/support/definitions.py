"""The detectors' definitions, spelt out one slot at a time, sharing nothing with the product."""

import itertools
import math

import numpy as np


def gaussian_cost(y, h, weights, noise_var):
    covariance = h @ np.diag(weights) @ h.conj().T + noise_var * np.eye(len(h))
    precision, log_det = np.linalg.inv(covariance), np.log(np.linalg.eigvalsh(covariance)).sum()
    return sum(np.vdot(vector, precision @ vector).real + log_det for vector in y)


def cavi_history(y, h, noise_var, step, iterations):
    num_tx = h.shape[1]
    q, history = [1 / num_tx] * num_tx, []
    for _ in range(iterations):
        for antenna in range(num_tx):
            silent, sending = (
                gaussian_cost(y, h, [*q[:antenna], state, *q[antenna + 1 :]], noise_var)
                for state in (0, 1)
            )
            q[antenna] += step * (1 / (1 + math.exp(min(sending - silent, 700))) - q[antenna])
        history.append(list(q))
    return np.array(history)


def set_cost(method, scheme, y, h, noise_var, antennas):
    if method == "correlator":
        return -sum(abs(np.vdot(h[:, one], vector)) ** 2 for one in antennas for vector in y)
    if method == "ml":
        return gaussian_cost(y, h, np.isin(range(scheme.num_tx), antennas), noise_var)
    words = np.array(list(itertools.product(scheme.points, repeat=scheme.num_active)))
    misfits = np.linalg.norm(y[:, None] - words @ h[:, antennas].T, axis=2) ** 2 / noise_var
    if method == "joint_ml":
        return misfits.min(axis=1).sum()
    return -np.logaddexp.reduce(-misfits, axis=1).sum()
