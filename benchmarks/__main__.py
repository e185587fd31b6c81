"""Lists the benchmarks, records them, or fills the docs from the records."""

from argparse import ArgumentParser
from importlib import import_module

from benchmarks.harness import Job
from benchmarks.staleness import changed_since_record, current_commit, note_record

PAPER, ADAPTIVE, SURROGATE = ("mofahl",), ("adaptive",), ("surrogate",)
BASELINES = ("mofa", "cfmofa", "mopso", "nmpso")

# Each name's module, and the algorithms that it measures.
BENCHMARKS = {
    "reproduction": ("studies", (*PAPER, *BASELINES, *ADAPTIVE)),
    "mofahl-ablation": ("studies", PAPER),
    "zdt3-readings": ("paper.zdt3", PAPER),
    "sigma-mu": ("studies", PAPER),
    "alpha": ("studies", PAPER),
    "shared-noise": ("studies", BASELINES[:2]),
    "wide-suite": ("studies", ADAPTIVE),
    "zdt4": ("studies", (*PAPER, *ADAPTIVE)),
    "adaptive-ablation": ("studies", ADAPTIVE),
    "coco": ("search.coco", (*SURROGATE, *ADAPTIVE)),
    "smooth-problems": ("search.smooth", ADAPTIVE),
    "feature-selection": ("search.features", ADAPTIVE),
    "swarm-size": ("search.budgets", ADAPTIVE),
    "time-limit": ("search.time_limit", (*ADAPTIVE, *SURROGATE)),
    "problem-kinds": ("search.kinds", ADAPTIVE),
    "problem-kinds-ablation": ("search.kinds", ADAPTIVE),
    "small-budgets": ("costly.suite", (*SURROGATE, *ADAPTIVE)),
    "surrogate-ablation": ("costly.suite", SURROGATE),
    "surrogate-failures": ("costly.details", SURROGATE),
    "named-problems": ("named.suite", (*SURROGATE, *ADAPTIVE)),
    "noisy-experiments": ("named.bench", (*SURROGATE, "suggest")),
    "what-if": ("named.asking", (*SURROGATE, "suggest")),
    "report-claims": ("claims.suite", (*SURROGATE, *ADAPTIVE)),
    "model-changes": ("model_changes", ()),
    "speed": ("timing.speed", (*PAPER, *ADAPTIVE)),
    "surrogate-speed": ("timing.surrogate", SURROGATE),
    "long-runs": ("timing.long_runs", (*SURROGATE, *ADAPTIVE)),
    "suggest-speed": ("timing.decisions", ("suggest",)),
    "suggest-scaling": ("timing.sizes", ("suggest",)),
    "journal-speed": ("timing.durable", (*PAPER, *ADAPTIVE)),
    "parallel-speed": ("timing.parallel", PAPER),
}


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="a benchmark, or publish")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--only", metavar="ALGORITHM", help="record this one alone")
    args = parser.parse_args()
    if unknown := set(args.names) - {*BENCHMARKS, "publish"}:
        parser.error(f"unknown name {unknown.pop()!r}; choose from {', '.join(BENCHMARKS)}")
    for name in args.names:
        if name == "publish":
            import_module("benchmarks.publish").main()
            continue
        (module, measured), commit = BENCHMARKS[name], current_commit()
        import_module(f"benchmarks.{module}").record(Job(name, measured, args.jobs, args.only))
        if args.only is None:
            note_record(name, commit)
    for name, (_, measured) in BENCHMARKS.items() if not args.names else ():
        changed = ", ".join(sorted(changed_since_record(name, measured)))
        print(f"{name:26}{f'out of date: {changed}' if changed else 'current'}")


if __name__ == "__main__":
    main()
