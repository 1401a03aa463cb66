"""Whether `verify` accepts a design, found once for each design."""

import hashlib

from ccm_core import Design, InputError
from ccm_core.internal import DesignData
from ccm_synthesis import Verdict, verify

_CACHE_SIZE = 256  # verdicts; the cache is emptied when it is full
_VERDICTS: dict[bytes, Verdict] = {}


def verdict_of(content: DesignData) -> Verdict:
    digest = hashlib.sha256(content.to_text().encode()).digest()
    if digest not in _VERDICTS:
        if len(_VERDICTS) >= _CACHE_SIZE:
            _VERDICTS.clear()
        try:
            _VERDICTS[digest] = verify(Design(content))
        except InputError as error:  # the proof is malformed, though the feedback can run
            _VERDICTS[digest] = Verdict(False, float(content.rate), problem=str(error))
    return _VERDICTS[digest]
