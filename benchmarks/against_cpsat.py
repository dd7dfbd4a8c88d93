"""auto beside CP-SAT, on the same cores one after the other: python -m benchmarks.against_cpsat --out DIR

From 50 orders up, CP-SAT gets a second run that is ten times as long. With --small it gets a second run with
eight workers and four times as long, unless the first proves its optimum.
"""

import argparse
import json
from pathlib import Path
from random import Random

import mipotc
from benchmarks.cpsat_peer import run_peer
from mipotc.data.result import format_money
from mipotc.paper.runs import machine
from mipotc.report.figure_style import new_figure, save_figure, style

SHAPES = {
    "10 orders, 3 stages": {"orders": 10, "stages": 3, "load": 2},
    "15 orders, own times": {"orders": 15, "stages": 5, "load": 1.6, "variation": 0.4},
    "20 orders": {"orders": 20},
    "30 orders, tight dates": {"orders": 30, "stages": 5, "slack": 0.15},
    "job shop 10 x 10": {"orders": 10, "job_shop": True},
    "job shop 30 x 20": {"orders": 30, "stages": 20, "job_shop": True},
    "job shop 20 x 10, overloaded": {"orders": 20, "job_shop": True, "load": 1.4},
    "50 orders": {"orders": 50},
    "50 orders, light load": {"orders": 50, "stages": 5, "load": 0.9, "slack": 0.25},
    "job shop 50 x 15": {"orders": 50, "stages": 15, "job_shop": True},
    "100 orders, all agents shared": {"orders": 100, "stages": 5, "sharing": 1},
    "100 orders, own times": {"orders": 100, "variation": 0.4},
    "200 orders, heavy load, loose dates": {"orders": 200, "stages": 4, "agents": 12, "load": 2.5, "slack": 2},
    "500 orders": {"orders": 500},
}
PLOTTED = ("case-3", "job shop 50 x 15", "100 orders, own times", "500 orders")


def compare(instance, seconds, threads, strong=False, long=True):
    trace = []
    result = mipotc.solve(instance, time_limit=seconds, threads=threads, callback=trace.append)
    ours = {
        "profit": result.profit,
        "bound": result.bound,
        "seconds": result.runtime,
        "optimal": result.status == "optimal",
    }
    ours["trace"] = [(0, result.fifo_profit), *((step.elapsed, step.profit) for step in trace)]
    runs = {"fifo": result.fifo_profit, "auto": ours, "cpsat": run_peer(instance, seconds, threads)}
    if strong and not runs["cpsat"]["optimal"]:
        runs["cpsat_long"] = run_peer(instance, 4 * seconds, 8)
    elif long and len(instance.orders) >= 50:
        runs["cpsat_long"] = run_peer(instance, 10 * seconds, threads)
    return runs


def table_row(name, runs):
    def cells(run):
        return [
            format_money(run["profit"]) + "*" * run["optimal"],
            format_money(run["bound"] and round(run["bound"])),
            f"{run['seconds']:.1f}",
        ]

    long = runs.get("cpsat_long")
    lead = runs["auto"]["profit"] - max(runs["cpsat"]["profit"], long["profit"] if long else -float("inf"))
    verdict = "ahead" if lead > 0.01 else "tie" if lead > -0.01 else "**behind**"
    row = [
        name,
        format_money(runs["fifo"]),
        *cells(runs["auto"]),
        *cells(runs["cpsat"]),
        *(cells(long) if long else [""] * 3),
        verdict,
    ]
    return f"| {' | '.join(row)} |"


def plot(results, path):
    with style():
        figure = new_figure(10, 6.4)
        for axes, name in zip(figure.subplots(2, 2).flat, PLOTTED, strict=True):
            runs = results[name]
            for key, label, colour in (("auto", "mipotc auto", "#2364AA"), ("cpsat_long", "CP-SAT", "#D95F02")):
                times, profits = zip(*runs[key]["trace"], (runs[key]["seconds"], runs[key]["profit"]), strict=True)
                axes.step(
                    times, profits, where="post", color=colour, label=label, marker="o", markevery=[-1], markersize=4
                )
            axes.axhline(runs["auto"]["bound"], color="#2364AA", linestyle=":", label="auto's upper bound")
            axes.axhline(runs["fifo"], color="black", linestyle="--", linewidth=1, label="FIFO")
            axes.set(
                title=name,
                xscale="log",
                xlim=(0.02, 1.3 * max(runs["cpsat_long"]["seconds"], 10)),
                xlabel="Seconds",
                ylabel="Profit",
            )
            axes.xaxis.set_major_formatter("{x:g}")
            axes.grid()
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save_figure(figure, path)


def random_small(seed):
    """Small instances are where CP-SAT is strongest."""
    draw = Random(seed)
    shape = {"orders": draw.choice([10, 12, 15, 20, 25, 30]), "stages": draw.choice([1, 2, 3, 5, 10])}
    if seed % 5 == 0:
        shape |= {"stages": max(shape["stages"], 5), "job_shop": True, "load": draw.choice([1.05, 1.15, 1.3])}
    else:
        choices = {"load": [1.2, 1.6, 2.5], "slack": [0.2, 0.5, 1.5], "sharing": [0, 0.4, 1], "variation": [0, 0.4]}
        shape["agents"] = shape["stages"] * draw.choice([1, 2, 3])
        shape |= {name: draw.choice(values) for name, values in choices.items()}
    return mipotc.generate(seed=seed, **shape)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=100, help="of the generated instances")
    parser.add_argument("--small", type=int, default=0, help="compare on this many random small shapes instead")
    parser.add_argument(
        "--offices", type=int, nargs="+", help="compare on offices with these numbers of orders instead"
    )
    parser.add_argument("--branches", action="store_true", help="give those offices branches and departures")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    mipotc.solve(mipotc.generate(3, 2, sharing=0), iterations=1)  # Loads or compiles the kernels.
    instances = {name: mipotc.generate(seed=options.seed, **shape) for name, shape in SHAPES.items()}
    instances["case-3"] = mipotc.load("case-3")
    if options.small:
        instances = {
            small.name: small for small in map(random_small, range(options.seed, options.seed + options.small))
        }
    if options.offices:
        rules = dict.fromkeys(("branches", "departures"), options.branches)
        offices = (mipotc.generate(orders, 6, seed=options.seed, office=True, **rules) for orders in options.offices)
        instances = {office.name: office for office in offices}
    lines = [
        "| Instance | FIFO | auto | Bound | s | CP-SAT | Bound | s | CP-SAT, longer | Bound | s | auto is |",
        "| --- |" + " --: |" * 10 + " --- |",
    ]
    print(*lines, sep="\n")
    results = {}
    for name, instance in instances.items():
        results[name] = compare(instance, options.seconds, options.threads, bool(options.small), not options.branches)
        lines.append(table_row(name, results[name]))
        print(lines[-1], flush=True)
    if options.small:
        peers = [runs.get("cpsat_long", runs["cpsat"]) for runs in results.values()]
        proofs = (sum(runs[name]["optimal"] for runs in results.values()) for name in ("auto", "cpsat"))
        print(
            "Proofs by auto: {}; by CP-SAT: {}; with its second run:".format(*proofs), sum(p["optimal"] for p in peers)
        )
    (options.out / "against-cpsat.json").write_text(json.dumps({"machine": machine(), "results": results}))
    (options.out / "against-cpsat.md").write_text("\n".join(lines) + "\n")
    if not (options.small or options.offices):
        plot(results, options.out / "against-cpsat.png")


if __name__ == "__main__":
    main()
