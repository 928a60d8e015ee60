from contextlib import closing

from monitord.design.process import DesignProcess
from monitord.engine.baseline.designs import DesignFailure, DesignJob, make_design
from tests.engine.rig import settings_for
from tests.support.daemon import monitor


class Fatal:
    """Ends the process that receives it, as running out of memory would."""

    def __reduce__(self):
        return __import__, ("no_such_module",)


def job(arl):
    return DesignJob.of(settings_for(monitor(false_alarms={"arl": arl})).monitors[0])


def test_jobs_are_shared_and_give_the_plans_of_a_replay():
    with closing(DesignProcess()) as design_process:
        futures = [design_process.submit(job(arl)) for arl in (370, 370, 500)]
        assert futures[0] is futures[1]
        assert futures[2].result(60) == make_design(job(500))


def test_a_child_that_dies_fails_its_job_and_is_replaced():
    with closing(DesignProcess()) as design_process:
        assert isinstance(
            design_process.submit(DesignJob("fatal", Fatal(), ())).result(60), DesignFailure
        )
        assert design_process.submit(job(370)).result(60).design.arl_target == 370
