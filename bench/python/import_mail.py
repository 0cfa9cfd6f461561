"""The script that one would write to turn a tree of messages into MailRecords: import_mail.py INPUT OUTPUT SCHEMA.

It uses the `compat32` parser, which is several times faster than `email.policy.default`.
"""

import email
import json
import os
import sys
import uuid
from datetime import timezone
from email.header import decode_header
from email.utils import getaddresses, parsedate_to_datetime
from html.parser import HTMLParser

import fastavro

OWN_FIELDS = {"from", "to", "cc", "bcc", "subject", "date"}


class TextOfHtml(HTMLParser):
    def __init__(self):
        super().__init__()
        self.pieces = []

    def handle_data(self, data):
        if self.cdata_elem is None:
            self.pieces.append(data)


def html_to_text(html):
    parser = TextOfHtml()
    try:
        parser.feed(html)
    except AssertionError:
        return html
    return " ".join(parser.pieces)


def decode(data, charset):
    try:
        return data.decode(charset or "utf-8")
    except (LookupError, ValueError):
        return data.decode("windows-1252", "replace")


def header_text(value):
    if isinstance(value, str) and "=?" not in value:
        return value
    try:
        return "".join(part if isinstance(part, str) else decode(part, charset) for part, charset in decode_header(value))
    except email.errors.HeaderParseError:
        return str(value)


def addresses(message, name):
    return [address for _, address in getaddresses(map(str, message.get_all(name, []))) if address] or None


def date_ms(message):
    try:
        date = parsedate_to_datetime(str(message["date"]))
        return int(date.replace(tzinfo=date.tzinfo or timezone.utc).timestamp() * 1000)
    except (ValueError, OverflowError):
        return 0


def content_of(message):
    texts = {"text/plain": [], "text/html": []}
    attachments = []
    for part in message.walk():
        if part.is_multipart():
            continue
        data = part.get_payload(decode=True) or b""
        kind = part.get_content_type()
        if kind in texts and part.get_content_disposition() != "attachment":
            texts[kind].append(decode(data, part.get_content_charset()))
        else:
            name = header_text(part.get_filename(""))
            attachments.append({"fileName": name, "size": len(data), "mimeType": kind, "data": data})
    return "\n".join(texts["text/plain"] or map(html_to_text, texts["text/html"])), attachments or None


def record_of(root, path):
    with open(path, "rb") as file:
        message = email.message_from_bytes(file.read())
    fields = {}
    for name, value in message.items():
        if name.lower() == "message-id":
            fields.setdefault("Message-ID", header_text(value))
        elif name.lower() not in OWN_FIELDS:
            fields[name] = f"{fields[name]}\n{header_text(value)}" if name in fields else header_text(value)
    user, *folders, file_name = os.path.relpath(path, root).split(os.sep)
    body, attachments = content_of(message)
    return {
        "uuid": str(uuid.uuid5(uuid.NAMESPACE_URL, path)),
        "from": (addresses(message, "from") or [""])[0],
        **{name: addresses(message, name) for name in ("to", "cc", "bcc")},
        "dateUtcEpoch": date_ms(message),
        "subject": header_text(message.get("subject", "")),
        "mailFields": {**fields, "UserName": user, "FolderName": "/".join(folders), "FileName": file_name},
        "body": body,
        "attachments": attachments,
    }


def main(root, output, schema):
    paths = (os.path.join(folder, name) for folder, _, names in os.walk(root) for name in names)
    os.makedirs(output)
    with open(os.path.join(output, "part-00000.avro"), "wb") as file:
        fastavro.writer(file, json.loads(schema), (record_of(root, path) for path in paths), codec="snappy")


main(*sys.argv[1:])
