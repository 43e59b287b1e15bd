"""From a user's shapes, convention and units to the paper's."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srmlib._support import checks as check
from srmlib._support.checks import Array
from srmlib.scenario import MAX_ANTENNAS, PowerLimit, Scenario

CONVENTIONS = {
    "paper": "y = h^H x, with channels as transmit × receive",
    "Hx": "y = Hx, with channels as receive × transmit",
    "hTx": "y = h^T x, with channels as transmit × receive",
}
MAX_EVE_ANTENNAS, MAX_EVES = 256, 256
PLAUSIBLE_SNR_DB, PLAUSIBLE_EVE_SNR_DB = (-30, 100), (-70, 120)


def transmit_axis(convention: str) -> int:
    """Return the axis of a channel matrix that counts Alice's antennas."""
    return -1 if convention == "Hx" else 0


def _other(convention: str) -> str:
    """Name the conventions with the other shapes. No shape can tell hᴴx from hᵀx, so name both."""
    return "; ".join(
        f"if your model is {model}, use convention={name!r} (--convention {name})"
        for name, model in CONVENTIONS.items()
        if transmit_axis(name) != transmit_axis(convention)
    )


def _size(A: Any) -> str:
    return "×".join(map(str, np.shape(A)))


def as_columns(name: str, channels: list[Any], Nt: int, convention: str) -> list[Array]:
    """Return each channel as the paper has it: Nt × antennas, heard through its conjugate."""
    arrays = [check.complex_array(name, channel) for channel in channels]
    axis = transmit_axis(convention)
    if not all(A.ndim in (1, 2) and A.shape[axis] == Nt for A in arrays):
        sizes = ", ".join(dict.fromkeys(_size(A) or "a scalar" for A in arrays))
        wanted = f"{Nt}×N" if axis == 0 else f"N×{Nt}"
        other_fits = all(A.ndim in (1, 2) and A.shape[-1 - axis] == Nt for A in arrays)
        raise ValueError(
            f"{name} must be {wanted} to match Bob's {Nt} transmit antennas, but is {sizes}"
            + (f"; {_other(convention)}" if other_fits else "")
        )
    arrays = arrays if convention == "paper" else [A.conj() for A in arrays]
    return [(A.T if axis else A).reshape(Nt, -1) for A in arrays]


def split_eves(G: Any, eve_axis: int | None) -> list[Any]:
    """Return one item for each Eve, from a matrix, a list or a stack."""
    if isinstance(G, list | tuple):
        return list(G)
    if check.is_cell_array(G):
        return list(G.ravel())
    if not isinstance(G, np.ndarray) or G.ndim < 3:
        return [G]
    if G.ndim > 3:
        raise ValueError(f"G must be a matrix, a list or a stack of matrices, not {_size(G)}")
    if eve_axis not in (0, 2, -1):
        raise ValueError(
            f"G is a stack of {_size(G)}, so eve_axis must say which axis counts the Eves: "
            "2 for MATLAB's Nt×Ne×K, or 0 for NumPy's K×Nt×Ne"
        )
    return list(G.transpose(2, 0, 1) if eve_axis else G)


def bob_vector(h: Any) -> Array:
    """Return h as it was given, if it is a vector of a size that we take."""
    shape = np.shape(h)
    if not 1 <= len(shape) <= 2 or math.prod(shape) != max(shape):
        raise ValueError(
            f"h must be a vector, as Bob has one antenna, but is {_size(h) or h!r:.40}"
            + '; for a set of draws, put n on their axis, as in --bob "h(:,n)"' * (len(shape) > 1)
        )
    if max(shape) > MAX_ANTENNAS:
        raise ValueError(f"h has {max(shape)} antennas, which is over the limit of {MAX_ANTENNAS}")
    return check.complex_array("h", h)


def to_scenario(
    h: ArrayLike,
    G: Any,
    P: float,
    convention: str,
    noise: float,
    eve_noise: ArrayLike | None,
    eve_axis: int | None,
    limits: Iterable[PowerLimit],
    epsilon: ArrayLike,
    epsilon_bob: float,
) -> Scenario:
    """Do the work of `make_scenario`, without judging the SNRs."""
    check.option("convention", convention, CONVENTIONS)
    bob, eves = bob_vector(h), split_eves(G, eve_axis)
    Nt = bob.size
    if len(eves) > MAX_EVES or any(np.size(Gk) > Nt * MAX_EVE_ANTENNAS for Gk in eves):
        raise ValueError(
            f"G is over the limit of {MAX_EVES} Eves with {MAX_EVE_ANTENNAS} antennas each"
        )
    eves = as_columns("each Eve's channel", eves, Nt, convention)
    if Nt > 1 and bob.shape == ((Nt, 1) if transmit_axis(convention) else (1, Nt)):
        check.warn(f"h is {_size(bob)}, which hints at the other convention; {_other(convention)}")
    noise = check.nonnegative("noise", noise)
    noises = check.one_or_each(
        "eve_noise", noise if eve_noise is None else eve_noise, len(eves), "Eve"
    )
    if not noise or not all(noises):
        raise ValueError("noise and eve_noise must be above 0")
    scales = np.sqrt(noises)
    radii = check.one_or_each("epsilon", epsilon, len(eves), "Eve") / scales
    return Scenario(
        as_columns("h", [bob.ravel()], Nt, convention)[0] / np.sqrt(noise),
        [Gk / scale for Gk, scale in zip(eves, scales)],
        P,
        limits,
        radii[0] if len(set(radii)) == 1 else radii,
        check.nonnegative("epsilon_bob", epsilon_bob) / np.sqrt(noise),
    )


def warn_of_absurd_snr(draws: list[Scenario]) -> None:
    """Warn if the typical draw of some receiver has an SNR that suggests a mistake in the units."""
    receivers = {"Bob": [draw.h for draw in draws]}
    for draw in draws:
        for k, Gk in enumerate(draw.G, 1):
            receivers.setdefault(f"Eve {k}", []).append(Gk)
    P = draws[0].P
    for name, channels in receivers.items():
        # A blocked channel says nothing about the units, and neither does one deep fade.
        heard = sorted((channel for channel in channels if channel.any()), key=_gain)
        if not heard or P == 0:
            continue
        median = heard[len(heard) // 2]
        low, high = PLAUSIBLE_SNR_DB if name == "Bob" else PLAUSIBLE_EVE_SNR_DB
        if 10 ** (low / 10) * median.size < P * _gain(median) < 10 ** (high / 10):
            continue  # the Frobenius norm settles it, and is far quicker
        snr = P * np.linalg.norm(median, 2) ** 2
        if snr and not low <= 10 * np.log10(snr) <= high:
            check.warn(
                f"{name}'s best SNR is {10 * np.log10(snr):.0f} dB. Was the noise power forgotten, "
                "or given in another unit than the power?"
            )
            return


def _gain(channel: Array) -> float:
    return float(np.vdot(channel, channel).real)
