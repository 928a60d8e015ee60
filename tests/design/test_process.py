from contextlib import closing

from monitord.design.process import Designer
from monitord.engine.baseline.designs import Failure, Job, make_plan
from tests.engine.rig import settings_for
from tests.support.daemon import monitor


class Fatal:
    """Ends the process that receives it, as running out of memory would."""

    def __reduce__(self):
        return __import__, ("no_such_module",)


def job(arl):
    return Job.of(settings_for(monitor(false_alarms={"arl": arl})).monitors[0])


def test_jobs_are_shared_and_give_the_plans_of_a_replay():
    with closing(Designer()) as designer:
        futures = [designer.submit(job(arl)) for arl in (370, 370, 500)]
        assert futures[0] is futures[1]
        assert futures[2].result(60) == make_plan(job(500))


def test_a_child_that_dies_fails_its_job_and_is_replaced():
    with closing(Designer()) as designer:
        assert isinstance(designer.submit(Job("fatal", Fatal(), ())).result(60), Failure)
        assert designer.submit(job(370)).result(60).design.arl_target == 370
