"""Everything that is kept only to open files of format version 1."""

import rfq_core.storage.version1.lags
import rfq_core.storage.version1.past  # noqa: F401
from rfq_core.storage.version1.migration import migrate

__all__ = ["migrate"]
