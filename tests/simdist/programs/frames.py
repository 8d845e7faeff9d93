"""Simdist's framings, written plainly and apart from the dispatcher, for the toy programs."""

import struct


def write_message(stream, mode, payload):
    name, _, number = mode.partition(" ")
    if name == "SIMPLE":
        stream.write(payload)
    elif name == "BYTES":
        stream.write(struct.pack("=I", len(payload)) + payload)
    elif name == "EOF":
        tag = b"END"
        while tag in payload:
            tag += b"!"
        stream.write(tag + b"\n" + payload + tag + b"\n")
    else:
        size = int(number or 4)
        tags = ((0xA1B2C3D4E5F60718 + 977 * n).to_bytes(8, "little")[:size] for n in range(9999))
        tag = next(tag for tag in tags if (payload + tag).find(tag) == len(payload))
        stream.write(tag + payload + tag)


def read_message(stream, mode):
    """The next payload, or None at the end of the stream."""
    name, _, number = mode.partition(" ")
    if not stream.peek(1):
        return None
    if name == "SIMPLE":
        return b"".join(stream.readline() for _ in range(int(number or 1)))
    if name == "BYTES":
        return stream.read(struct.unpack("=I", stream.read(4))[0])
    if name == "EOF":
        return b"".join(iter(stream.readline, stream.readline()))
    tag, payload = stream.read(int(number or 4)), bytearray()
    while not payload.endswith(tag):
        payload += stream.read(1)
    return bytes(payload[: -len(tag)])


def fit(mode, data):
    """Turn any bytes into a payload that the mode can carry."""
    name, _, number = mode.partition(" ")
    if name == "SIMPLE":
        return (data.replace(b"\n", b"") + b"\n") * int(number or 1)
    return data + b"\n" if name == "EOF" and data else data
