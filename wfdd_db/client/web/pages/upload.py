"""Bringing a file: choose it, see what was understood, confirm, watch, and land on its alarms."""

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import MultiDict
from werkzeug.utils import secure_filename

from wfdd_db.client.errors import UserError
from wfdd_db.client.selection import IS_UNJUDGED
from wfdd_db.client.web import context
from wfdd_db.client.web.forms import time_zones
from wfdd_db.client.web.listed_alarms import WORST_FIRST, paged_alarms
from wfdd_db.client.web.listing import site_names
from wfdd_db.client.web.problems import NOT_ALLOWED, too_large
from wfdd_db.client.web.upload_form import UploadForm
from wfdd_db.client.web.uploads import Choices, Upload

pages = Blueprint("upload", __name__, url_prefix="/upload")

LONGEST_FILE_NAME = 100


@pages.before_request
def require_right_to_upload() -> None:
    if not context.may().upload:
        abort(403, NOT_ALLOWED)


@pages.get("")
def start() -> ResponseReturnValue:
    upload = context.visit().upload
    if upload and upload.stage != "done":
        return _to_status()
    sites = site_names()
    return _page("upload.html", UploadForm(site=sites[0] if len(sites) == 1 else None))


@pages.post("")
def receive() -> ResponseReturnValue:
    visit, form, file = context.visit(), UploadForm(request.form), request.files.get("file")
    if visit.upload and visit.upload.is_busy:
        abort(409, "Your last file is still being read. Bring this one when that has finished.")
    choices = _choices(form)
    if not file:
        form.form_errors.append("Choose a file.")
    if not file or not choices:
        return _page("upload.html", form), 400
    upload = Upload(secure_filename(file.filename or "")[-LONGEST_FILE_NAME:] or "export", typed=request.form.to_dict())
    file.save(upload.path)
    if upload.path.stat().st_size > context.settings().largest_upload:
        upload.folder.cleanup()
        abort(413)
    if visit.upload:
        visit.upload.discard()
    visit.upload = upload
    upload.check(visit.connect_again, choices)
    return _to_status()


@pages.get("/status")
def status() -> ResponseReturnValue:
    upload = context.visit().upload
    if not upload:
        return redirect(url_for("upload.start"), 303)
    if upload.is_busy:
        return render_template("upload_progress.html", upload=upload)
    if upload.stage != "done":
        return _page("upload_check.html", UploadForm(MultiDict(upload.typed)))
    return redirect(url_for("upload.alarms"), 303)


@pages.get("/alarms")
def alarms() -> ResponseReturnValue:
    upload = context.visit().upload
    if not upload or upload.stage != "done":
        return _to_status()
    names = [meter.name for meter in upload.meters]
    found = paged_alarms(
        "wfdd.all_alarms WHERE meter = ANY (%(names)s) AND monitor IS NULL AND priority IS NOT NULL",
        WORST_FIRST,
        names=names,
    )
    unjudged = context.rows(
        f"SELECT meter, state FROM wfdd.meters WHERE meter = ANY (%(names)s) AND {IS_UNJUDGED} ORDER BY meter",
        names=names,
    )
    return render_template("upload_alarms.html", upload=upload, alarms=found, unjudged=unjudged)


@pages.post("/check")
def check_again() -> ResponseReturnValue:
    upload, form = _waiting_upload(), UploadForm(request.form)
    if not (choices := _choices(form)):
        return _page("upload_check.html", form), 400
    upload.typed = request.form.to_dict()
    upload.check(context.visit().connect_again, choices)
    return _to_status()


@pages.post("/confirm")
def confirm() -> ResponseReturnValue:
    upload = context.visit().upload
    if upload and upload.stage == "checked" and request.form.get("check_id") == upload.check_id:
        upload.confirm(context.visit().connect_again)
    return _to_status()


@pages.post("/discard")
def discard() -> ResponseReturnValue:
    _waiting_upload().discard()
    context.visit().upload = None
    return _to_status()


def _waiting_upload() -> Upload:
    upload = context.visit().upload
    if not upload or upload.stage not in ("checked", "refused"):
        abort(409, "That file is no longer waiting for an answer. Open Bring a file to see how it stands.")
    return upload


def _choices(form: UploadForm) -> Choices | None:
    if not form.validate():
        return None
    is_new = not context.rows("SELECT site FROM wfdd.sites WHERE site = %(site)s", site=form.site.data)
    if is_new and not form.time_zone.data:
        form.form_errors.append("That is a new site, so give its time zone. wfdd needs to know when its night is.")
        return None
    try:
        return form.choices()
    except UserError as error:
        form.form_errors.append(str(error))
        return None


def _page(template: str, form: UploadForm) -> str:
    return render_template(
        template,
        form=form,
        upload=context.visit().upload,
        sites=site_names(),
        time_zones=time_zones(),
        settings=context.settings(),
        too_large=too_large(),
    )


def _to_status() -> ResponseReturnValue:
    return redirect(url_for("upload.status"), 303)
