"""Complex channels from real and imaginary parts that a file keeps apart."""

from typing import Any

import numpy as np

from srmlib._files.values import describe


def join_variables(name: str, real: Any, imaginary: Any) -> Any:
    """Return real + j imaginary, for two arrays or two lists of arrays.

    `name` is the expression, such as complex(H_r,H_i), and appears in the error messages.
    """
    if isinstance(real, list) and isinstance(imaginary, list) and len(real) == len(imaginary):
        return [join_variables(name, re, im) for re, im in zip(real, imaginary)]
    are_arrays = isinstance(real, np.ndarray) and isinstance(imaginary, np.ndarray)
    if not are_arrays or real.shape != imaginary.shape:
        raise ValueError(
            f"{name} joins a {describe(real)} with a {describe(imaginary)}, but the real and "
            "imaginary parts must be arrays of the same shape"
        )
    if np.iscomplexobj(real) or np.iscomplexobj(imaginary):
        raise ValueError(f"{name} needs two real parts, but one of them is already complex")
    return real + 1j * imaginary


def join_last_axis(value: Any, re_im: str) -> Any:
    """Return a real array, or each in a list, as a complex array from the parts on its last axis.

    "pairs"    [ re₁ im₁ re₂ im₂ … ]
    "halves"   [ re₁ re₂ … im₁ im₂ … ]
    """
    if isinstance(value, list):
        return [join_last_axis(item, re_im) for item in value]
    if np.iscomplexobj(value):
        return value
    if value.ndim == 0 or value.shape[-1] % 2 == 1:
        raise ValueError(
            f"is {describe(value)}, but --re-im needs the real and imaginary parts on the last "
            'axis. If they are on another, join them by name, as in "complex(h[0],h[1])"'
        )

    if re_im == "pairs":
        real = value[..., ::2]
        imaginary = value[..., 1::2]
    else:
        real, imaginary = np.split(value, 2, axis=-1)
    joined = real + 1j * imaginary

    # A last axis of length 2 only separated the two parts, so that axis is dropped.
    if value.ndim > 1 and value.shape[-1] == 2:
        return joined[..., 0]
    return joined
