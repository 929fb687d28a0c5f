"""Audit a release: is this synthetic file, from any tool, useful and safe?"""

from onestep.dashboard.audit_inputs import Request, choose_options, choose_tables
from onestep.dashboard.audit_view import show_audit
from onestep.dashboard.page import page
from onestep.dashboard.shared import shared
from onestep.dashboard.visitor import remember
from onestep.dashboard.work import working
from onestep.evaluation import Audit, audit


def run(request: Request) -> Audit:
    with working("Auditing") as progress:
        return audit(**vars(request), progress=progress)


with page("Audit a release", "Is this synthetic file, from any tool, useful and safe?"):
    tables, is_example = choose_tables()
    if tables is not None:
        request = choose_options(tables)
        if is_example and request == tables:
            show_audit(shared(request, lambda: audit(**vars(request))))
        else:
            show_audit(remember("audit", request, lambda: run(request)))
