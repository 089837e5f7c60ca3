"""The work on one mast: planned where the batch starts, and done by a worker."""

import json
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, cast

import xarray as xr

from windkern._batch import results
from windkern._batch.fingerprint import fingerprint, linked_from
from windkern._batch.rows import Row, failed_row, row_of
from windkern._io.archive import Source, files_of, open_group
from windkern._io.core.atomic import staged_folder
from windkern._io.netcdf.lazy import ALL_RECORDS
from windkern._io.netcdf.own import write_draft
from windkern._model.errors import ArgumentError, WindkernError, collecting_warnings
from windkern._pipeline.analysis import Analysis, Scope, run_analysis
from windkern._pipeline.estimate import Options
from windkern._report.page import render
from windkern._version import __version__


@dataclass(frozen=True, kw_only=True)
class Settings(Scope):
    """What all masts of a run share. The files in ``options`` are absolute paths."""

    options: Options
    report: bool


@dataclass(frozen=True, kw_only=True)
class Job:
    """All that travels to a worker."""

    source: Source
    settings: Settings
    fingerprint: str
    folder: Path
    stage: Path
    version: str


def plan(source: Source, settings: Settings, folder: Path, stage: Path) -> Job:
    """Take the fingerprint before any reading, so that a change during the run is seen later."""
    options = _with_side_files(settings.options, source)
    decisive = {"group": source.group, "quick": settings.quick, **_arguments(options)}
    decisive |= {"study_min_speed": settings.study_min_speed, "draws": settings.draws}
    return Job(
        source=source,
        settings=replace(settings, options=options),
        fingerprint=fingerprint([*files_of(source.path), *files_named_by(options)], decisive),
        folder=folder,
        stage=stage,
        version=__version__,
    )


def files_named_by(options: Options) -> list[Path]:
    """The metadata, the cleaning logs and the stored fit."""
    named = [options.metadata, *cast(list[Path], options.cleaning), options.shadow]
    linked = linked_from(options.metadata) if isinstance(options.metadata, Path) else []
    return [path for path in named if isinstance(path, Path)] + linked


def _with_side_files(shared: Options, source: Source) -> Options:
    metadata, fit = source.metadata_file(), source.fit_file()
    logs = list(dict.fromkeys([*cast(list[Path], shared.cleaning), *source.cleaning]))
    return replace(
        shared,
        metadata=metadata or shared.metadata,
        cleaning=logs,
        date_order=shared.date_order if logs else None,
        shadow=fit if fit and shared.shadow == "fit" else shared.shadow,
    )


def _arguments(options: Options) -> dict[str, Any]:
    return {field.name: getattr(options, field.name) for field in fields(options)}


def run_job(job: Job) -> Row:
    """Read, analyse and write one mast. No fault of it may stop the others."""
    name = job.source.name
    try:
        _require_same_setup(job)
        return row_of(name, _save(_analysis(job), job))
    except WindkernError as error:
        return failed_row(name, str(error))
    except MemoryError:
        return failed_row(name, "The memory ran out. Use fewer workers.")
    except Exception as error:
        return failed_row(
            name, f"Unexpected {error!r:.300}. Run analyse on this mast alone, and report it."
        )


def _require_same_setup(job: Job) -> None:
    if job.version != __version__:
        raise ArgumentError(
            f"The worker has windkern {__version__}. Install {job.version} on all workers."
        )
    if not job.stage.is_dir():
        raise ArgumentError(
            f"The worker cannot see {job.stage.parent}. Give folders that all workers share, "
            "under the same paths."
        )


def _analysis(job: Job) -> Analysis:
    path, group, options = job.source.path, job.source.group, job.settings.options
    source: Path | xr.Dataset = path
    if group is not None:  # on a cluster, Dask's default would hand the reads to other workers
        source = open_group(path, group, ALL_RECORDS).compute(scheduler="synchronous")
    return run_analysis(source, options.curve, options, job.settings)


def _save(analysis: Analysis, job: Job) -> dict[str, Any]:
    summary = analysis.summary()
    with staged_folder(job.folder, job.stage, last=results.SUMMARY) as draft:
        write_draft(analysis.to_dataset(), draft / results.RESULT)
        if job.settings.report:
            with collecting_warnings():  # the analysis holds them already
                page = render(analysis, summary)
            (draft / results.REPORT).write_text(page, "utf-8", "replace")
        summary |= results.seal(job.fingerprint, sorted(draft.iterdir()))
        text = json.dumps(summary, indent=2, allow_nan=False)
        (draft / results.SUMMARY).write_text(text + "\n", "utf-8")
    return summary
