"""Prints what fastavro reads in an Avro file, and writes the records again in each codec that is named."""

import json
import sys

import fastavro

source, directory, *codecs = sys.argv[1:]
with open(source, "rb") as file:
    reader = fastavro.reader(file)
    records = list(reader)

for codec in codecs:
    with open(f"{directory}/{codec}.avro", "wb") as file:
        fastavro.writer(file, reader.writer_schema, records, codec=codec)


def plain(value):
    """JSON that loses nothing: what it has no exact form for becomes text."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, int) and abs(value) >= 2**53:
        return str(value)
    return value


json.dump({"codec": reader.codec, "name": reader.writer_schema["name"], "records": plain(records)}, sys.stdout, default=str)
