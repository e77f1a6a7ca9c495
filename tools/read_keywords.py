"""Shows the keywords of ``read``, which come from the instruments, so that its source does not have them."""

import inspect
import re
from typing import Any

import griffe

import csimaging


class ReadKeywords(griffe.Extension):
    """Inspects that one function. ``force_inspection`` would also list every module's imports."""

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        if func.path != "csimaging.workflow.public.read":
            return
        del func.parameters["options"]
        for name, keyword in inspect.signature(csimaging.read).parameters.items():
            if name not in func.parameters:
                annotation = re.sub(r"(\w+\.)+(?=\w)", "", str(keyword.annotation))
                kind = griffe.ParameterKind.keyword_only
                func.parameters.add(griffe.Parameter(name, annotation=annotation, kind=kind, default="None"))
        func.docstring.value = csimaging.read.__doc__
