"""Keeping compiled templates on disk, as Python keeps compiled modules."""

import contextlib
import sys
import zlib
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket


class TemplateCache(jinja2.FileSystemBytecodeCache):
    """A cache in the `__pycache__` beside the `module` that sets up the templates. It does nothing if it cannot write.

    Jinja notices a change to a template. The files' names make it notice one to that module, or to Jinja itself.
    """

    def __init__(self, module: Path) -> None:
        checksum = zlib.crc32(module.read_bytes())
        pattern = f"template-%s.{sys.implementation.cache_tag}.{jinja2.__version__}.{checksum:08x}"
        super().__init__(str(module.parent / "__pycache__"), pattern)

    def load_bytecode(self, bucket: Bucket) -> None:
        """Fill the bucket, unless its file is absent or damaged."""
        try:
            super().load_bytecode(bucket)
        except (OSError, EOFError, ValueError):
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        """Store the bucket, if the folder allows it."""
        with contextlib.suppress(OSError):
            Path(self.directory).mkdir(exist_ok=True)
            super().dump_bytecode(bucket)
