import logging

from mvpp.workflow.time_left import TimeLeft


def test_jobs_are_judged_by_their_rule_then_by_their_study(capsys):
    listener = TimeLeft(["a", "b"])

    def log(second, event, **details):
        listener.handle(logging.makeLogRecord({"created": second, "event": event, **details}))

    log(0, "run_info", stats={"a_slow": 3, "a_other": 1, "b_quick": 11, "total": 15})
    log(0, "job_info", jobid=1, rule_name="a_slow")
    log(0, "job_info", jobid=2, rule_name="b_quick")
    log(12, "job_finished", job_id=2)
    log(12, "progress")
    assert capsys.readouterr().err == ""
    log(300, "job_finished", job_id=1)
    log(300, "job_info", jobid=3, rule_name="a_slow")
    log(360, "progress")
    # 240 s of the running job, two of 300 s and ten of 12 s, on two cores.
    assert capsys.readouterr().err == "About 8 min left\n"
