"""The design, its file and the errors that every ccm package shares."""

from ccm_core._design.design import Design
from ccm_core._errors import CcmError, InputError, NoCertificateError, RunError

__all__ = ["CcmError", "Design", "InputError", "NoCertificateError", "RunError"]
