"""The report's threads leave the interpreter as they found it."""

import sys

from cdarn.reporting.threads import side_by_side


def test_turns_are_short_only_while_the_jobs_run():
    usual = sys.getswitchinterval()
    during, failed = side_by_side([sys.getswitchinterval, lambda: 1 / 0])
    assert during.result() < usual
    assert isinstance(failed.exception(), ZeroDivisionError)
    assert sys.getswitchinterval() == usual
