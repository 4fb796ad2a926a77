"""How compiled functions see an array: only its address and its lengths. That takes a fraction of numba's code.

A span of one or two dimensions has a `len`, items, rows and slices `[a:b]`, and `span[:] = value` fills it. An index
is never negative, and a slice never starts beyond its end. `NUMBA_BOUNDSCHECK=1` checks indices as usual.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model


class Span(types.Array):  # type: ignore[misc]
    def __init__(self, dtype: Any, ndim: int) -> None:
        super().__init__(dtype, ndim, "C", name=f"span({dtype}, {ndim}d)")

    def copy(self, dtype: Any = None, ndim: int | None = None, **_: Any) -> "Span":
        return Span(dtype or self.dtype, ndim or self.ndim)

    def unify(self, *_: Any) -> None:
        return None

    can_convert_to = unify


@register_model(Span)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Span) -> None:
        members = [("data", types.CPointer(kind.dtype)), ("length", types.intp), ("width", types.intp)]
        super().__init__(manager, kind, members[: kind.ndim + 1])


def _select(context: Any, builder: Any, fields: list[Any], kind: Any, index: Any) -> list[Any]:
    """The fields of what an index selects: an address, and the lengths of the dimensions that are left."""
    if isinstance(kind, types.BaseTuple):
        for at, each in enumerate(kind):
            fields = _select(context, builder, fields, each, builder.extract_value(index, at))
        return fields
    data, length, *width = fields
    if kind == types.slice2_type:
        start, stop = builder.extract_value(index, 0), builder.extract_value(index, 1)
        lengths = [builder.sub(builder.select(builder.icmp_signed("<", stop, length), stop, length), start)]
    else:
        start, lengths = context.cast(builder, index, kind, types.intp), []
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, start, length)
    return [builder.gep(data, [builder.mul(start, *width) if width else start]), *lengths, *width]


def _selected(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    fields = [builder.extract_value(args[0], at) for at in range(signature.args[0].ndim + 1)]
    return _select(context, builder, fields, types.unliteral(signature.args[1]), args[1])


def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data, *lengths = _selected(context, builder, signature, args)
    if lengths:
        return cgutils.make_anonymous_struct(builder, [data, *lengths])
    return context.unpack_value(builder, signature.return_type, data)


def _set(context: Any, builder: Any, signature: Any, args: Any) -> None:
    dtype, (data, *lengths) = signature.args[0].dtype, _selected(context, builder, signature, args)
    value = context.cast(builder, args[2], signature.args[2], dtype)
    if not lengths:
        context.pack_value(builder, dtype, value, data)
        return
    with cgutils.for_range(builder, builder.mul(*lengths) if len(lengths) > 1 else lengths[0]) as loop:
        context.pack_value(builder, dtype, value, builder.gep(data, [loop.index]))


def _length(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


for _index in (types.Integer, types.BaseTuple, types.SliceType):
    lower_builtin(operator.getitem, Span, _index)(_get)
    lower_builtin(operator.setitem, Span, _index, types.Any)(_set)
lower_builtin(len, Span)(_length)
