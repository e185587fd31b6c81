"""A costly run, from opening its journal to ending its workers.

`DurableEvaluator` only holds settings. It gives the algorithm a driver, which opens a `Run`. The
run owns the journal and the workers until it closes, whatever ends it. One trial:

1. The driver asks the algorithm to `propose` a batch. An asynchronous run asks for as many designs
   as workers are idle.
2. With the same seed, `Replay` finds each design among the journal's trials, and that answers it.
   If the algorithm proposes other designs, it first gets the journal's unused results.
3. For any other design, `Recorder` numbers a new trial. A thread of `Dispatcher` gives it to a
   worker. `call_model` turns whatever goes wrong into a value.
4. The thread appends the attempt and syncs the file, before anyone hears of it. An attempt that a
   stop signal cut short is not recorded. After a surprising row of failures, `FailureWatch` asks
   for a design that is known to work. If that fails too, those trials become pending again.
5. history/members.py derives F and G under today's description, and `select` gets them.

A watchdog process ends the workers and their programs if the run itself is killed.
"""
