"""Writes the two kinds of protocol buffer field that pprof uses, which saves a dependency."""

_LENGTH_DELIMITED = 2


def varint(number: int) -> bytes:
    number &= 2**64 - 1
    encoded = bytearray()
    while number >= 0x80:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    encoded.append(number)
    return bytes(encoded)


def field(tag: int, value: int | bytes) -> bytes:
    """An integer; or a string, a nested message or a packed list."""
    if isinstance(value, bytes):
        return varint(tag << 3 | _LENGTH_DELIMITED) + varint(len(value)) + value
    return varint(tag << 3) + varint(value)


def message(fields: dict[int, int | bytes]) -> bytes:
    return b"".join(field(tag, value) for tag, value in fields.items() if value != 0)
