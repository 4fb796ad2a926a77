"""`verify [run]`: the main job."""

from pathlib import Path
from typing import Any

import click

from verifier._errors import RunError, log
from verifier._imports import import_without
from verifier.cli import common


@click.command("run")
@common.code_option
@click.option("--weight", type=int, required=True, metavar="T", help="Decode patterns of 1 to T errors.")
@common.decoder_option
@click.option("--out", type=common.PATH, metavar="DIR", help="The report's folder. [default: under verify-out/]")
@common.json_option
@common.workers_option
@click.option("--stop-at-first", is_flag=True, help="End the run once a failing pattern is found.")
@common.time_limit_option("Stop after this time (90, 15m, 2h) and save progress.")
@click.option("--fresh", is_flag=True, help="Start over instead of resuming an unfinished run.")
@click.option("--no-symmetry", is_flag=True, help="Decode every pattern, not one of each orbit.")
@click.option("--max-failures", type=int, default=10_000, show_default=True, help="Failing orbits listed per weight.")
@click.option("--within", metavar="SETS", help="Only patterns inside trapping:A,B, stopping:S or a FILE's sets.")
@click.option("--widen", is_flag=True, help="Add to each set the bits that share a check with it.")
@common.one_based_option
@click.option("--sample", type=int, metavar="N", help="Only N random patterns of weight T.")
@click.option("--seed", type=int, metavar="S", help="The sample's seed. [default: 0]")
@click.option("--shard", metavar="I/N", help="Run share I of N, from 1; `verify merge` joins them.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option("--start-method", metavar="NAME", help="How workers start: fork, spawn or forkserver.")
@common.reading_options
def command(**given: Any) -> int:
    """Decode every error pattern up to a weight, and report what is guaranteed."""
    from verifier.engine.stop import Stop

    with Stop(given["time_limit"]).on_signals() as stop:
        from verifier._runs import Request, make_scope, parse_shard, run_request
        from verifier.decoders.load import decoder_for
        from verifier.engine.pool import worker_count
        from verifier.engine.run import Execution

        # numba loads scipy.linalg to see whether there is a BLAS, which no kernel here uses.
        import_without("numba.np.arraymath", "scipy.linalg")
        if given["scheduler"] and (given["workers"] or given["start_method"]):
            log.warning("the cluster decodes; --workers and --start-method apply only to a search for sets")
        code = common.read_code(given["code"], given)
        decoder = decoder_for(code, given["decoder"])
        scope, _ = make_scope(code, *(given[key] for key in ("within", "widen", "one_based", "sample", "seed")))
        request = Request(code, decoder, given["weight"], scope, not given["no_symmetry"], given["max_failures"])
        shard, workers = parse_shard(given["shard"]), worker_count(given["workers"])
        folder = common.output_folder(
            given["out"],
            Path(code.name).stem,
            decoder.name,
            f"w{request.weight}",
            scope.within and Path(scope.within).name + "-wide" * scope.widen,
            scope.samples and f"sample-{scope.seed}",
            given["shard"] and "shard-{}-of-{}".format(*shard),
        )
        flags = {key: given[key] for key in ("start_method", "scheduler", "fresh", "stop_at_first")}
        report = run_request(request, Execution(stop, workers, shard=shard, folder=folder, progress=True, **flags))
        verdict = common.show_report(report, folder, given["as_json"])
        if report.stopped and report.stopped.startswith("error: ") and report.verdict != "failed":
            raise RunError(report.stopped.removeprefix("error: "))
        return verdict
