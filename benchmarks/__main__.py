"""Lists the benchmarks, records them, or fills the docs from the records."""

from argparse import ArgumentParser
from importlib import import_module

from benchmarks.harness import Job, stamp_of

PAPER = ("algorithms/mofahl.py", "operators/paper")
BASELINES = (*PAPER, "baselines/mofa.py", "baselines/cfmofa.py", "baselines/archive_algorithm.py")
SWARMS = [f"baselines/{name}.py" for name in ("mopso", "nmpso", "nmpso_archive", "particle_swarm")]
ADAPTIVE = ("algorithms/adaptive", "operators/adaptive")
SURROGATE = (*ADAPTIVE, "algorithms/surrogate", "models")
NAMED = (*SURROGATE, "description/rules.py", "execution/suggestions.py")

# Each name's module, and the code that it measures.
BENCHMARKS = {
    "paper": ("studies", (*BASELINES, *SWARMS, *ADAPTIVE)),
    "mofahl-ablation": ("studies", PAPER),
    "shared-noise": ("studies", BASELINES),
    "wide": ("studies", ADAPTIVE),
    "wide-early": ("studies", ADAPTIVE),
    "zdt4": ("studies", ADAPTIVE),
    "adaptive-ablation": ("studies", ADAPTIVE),
    "adaptive-ablation-early": ("studies", ADAPTIVE),
    "kinds": ("search.kinds", ADAPTIVE),
    "kinds-ablation": ("search.kinds", ADAPTIVE),
    "costly": ("costly.suite", SURROGATE),
    "costly-ablation": ("costly.suite", SURROGATE),
    "costly-details": ("costly.details", SURROGATE),
    "named": ("named.suite", NAMED),
    "bench": ("named.bench", NAMED),
    "speed": ("timing.speed", (*PAPER, *ADAPTIVE, "core", "swarm")),
    "costly-speed": ("timing.surrogate", SURROGATE),
    "decisions": ("timing.decisions", (*NAMED, "report")),
    "durable": ("timing.durable", ("execution", "history/journal.py", "history/journal_format.py")),
    "parallel": ("timing.parallel", PAPER),
}


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="a benchmark, or publish")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--only", metavar="ALGORITHM", help="record this one alone")
    args = parser.parse_args()
    if unknown := set(args.names) - {*BENCHMARKS, "publish"}:
        parser.error(f"unknown name {unknown.pop()!r}; choose from {', '.join(BENCHMARKS)}")
    jobs = {
        name: Job(name, stamp_of(code), args.jobs, args.only)
        for name, (_, code) in BENCHMARKS.items()
    }
    for name in args.names:
        if name == "publish":
            import_module("benchmarks.publish").main()
        else:
            import_module(f"benchmarks.{BENCHMARKS[name][0]}").record(jobs[name])
            jobs[name].finish()
    for job in jobs.values() if not args.names else ():
        print(f"{job.name:26}{'current' if job.is_current else 'out of date'}")


if __name__ == "__main__":
    main()
