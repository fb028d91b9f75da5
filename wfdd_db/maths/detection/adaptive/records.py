"""Named tuples as parts of a method's memory."""

from typing import Any, get_args, get_type_hints

import numpy as np

_STORED_AS = {float: "f4", int: "i4", bool: "?"}


def dtype_of(named_tuple: Any) -> np.dtype[np.void]:
    """An array's field is `Annotated` with its own dtype, such as "24f4"."""
    hints = get_type_hints(named_tuple, include_extras=True)
    return np.dtype([(name, _STORED_AS.get(hint) or get_args(hint)[1]) for name, hint in hints.items()])
