"""Run-length solvers that several charts share."""
