"""The mail server, and the lists of who is told of which alarms."""

from functools import partial
from typing import Any

import streamlit as st

from georel_core.base.errors import InputError
from georel_core.base.text import for_markdown, name_key
from georel_core.site import edits
from georel_core.site.changes import Author
from georel_core.site.database import Site
from georel_core.site.messages.mail import PASSWORD_VARIABLE
from georel_core.site.messages.recipients import RecipientList, Recipients, read_recipients
from georel_core.site.messages.sending import send_test
from georel_core.site.messages.webhook import keep_address
from georel_core.site.messages.wording import AT_THIS_MACHINE
from georel_core.site.settings import Mail
from georel_core.site.setup import Setup
from georel_core.ui import sites, watching
from georel_core.ui.widgets import attempt, show_error

_FORMS = {"teams": "Microsoft Teams", "slack": "Slack", "json": "Plain JSON"}
_SECURITIES = {"starttls": "STARTTLS", "tls": "TLS from the start", "none": "None"}


def who_is_told(site: Site, setup: Setup) -> None:
    """Each list with its test, then the forms."""
    with site.read() as db:
        recipients = read_recipients(db)
    lists = recipients.with_mail(setup.mail)
    if not lists:
        st.info("Nobody is told of alarms yet. Set a mail server, or add a list with a webhook.")
    for doubt in recipients.doubts(setup):
        st.warning(for_markdown(doubt))
    for number, each in enumerate(lists):
        text, button = st.columns([5, 1], vertical_alignment="center")
        text.markdown(for_markdown(each.text))
        if button.button("Send a test", key=f"test_{number}"):
            _test(site, each)
    _mail(site, setup.mail)
    st.subheader("Lists by level and group", anchor=False)
    names = ["", *(each.name for each in recipients.lists)]
    name = st.selectbox("List", names, 0, lambda name: name or "A new list", key=f"list_{names}", width=320)
    _list(site, setup, recipients, recipients.named(name) if name else None)
    _for_all(site, recipients)
    watching.watchers(site)


def _test(site: Site, recipients: RecipientList) -> None:
    try:
        with st.spinner("Sending…"):
            send_test(site, recipients)
    except InputError as error:
        show_error(error)
    else:
        st.success("The test was taken. Check that it has arrived.")


def _addresses(text: str) -> list[str]:
    return text.replace(",", " ").replace(";", " ").split()


def _mail(site: Site, old: Mail | None) -> None:
    st.subheader(f"Mail is {'on' if old else 'off'}", anchor=False)
    with st.form("mail"):
        first = st.columns(4)
        second = st.columns([1, 3])
        securities = list(_SECURITIES)
        security = securities.index(old.security) if old else 0
        fields = {
            "host": first[0].text_input("Mail server", old.host if old else ""),
            "port": first[1].number_input("Port", 1, 65535, old.port if old else 587, help="465 always means TLS."),
            "security": first[2].selectbox("Security", securities, security, _SECURITIES.__getitem__),
            "user": first[3].text_input(
                "Login", old.user if old else "", help=f"Its password comes from {PASSWORD_VARIABLE}."
            ),
            "sender": second[0].text_input("From", old.sender if old else ""),
        }
        to = second[1].text_input("To", ", ".join(old.recipients) if old else "", help="These get every alarm.")
        with st.container(horizontal=True):
            save = st.form_submit_button("Save the mail settings")
            off = old is not None and st.form_submit_button("Turn mail off")
    if save:
        author = Author(sites.who())
        attempt(lambda: edits.set_mail(site, Mail.checked(**fields, recipients=_addresses(to)), author), "Saved.")
    elif off:
        attempt(partial(edits.set_mail, site, None, Author(sites.who())), "Mail is off.")


def _list(site: Site, setup: Setup, recipients: Recipients, old: RecipientList | None) -> None:
    shown = old or RecipientList.model_construct(name="")
    key = f"recipients_{len(recipients.lists)}_{shown.name}"
    with st.form(key):
        first = st.columns([1, 3])
        second = st.columns([1, 3])
        third = st.columns(3)
        fields: dict[str, Any] = {"name": first[0].text_input("Name of the list", shown.name, key=f"{key}_name")}
        fields["to"] = _addresses(first[1].text_input("Mail to", ", ".join(shown.to), key=f"{key}_to"))
        forms = list(_FORMS)
        index = forms.index(shown.webhook.form) if shown.webhook else 0
        form = second[0].selectbox("Webhook for", forms, index, _FORMS.__getitem__, key=f"{key}_form")
        address = second[1].text_input(
            "Webhook's address",
            type="password",
            autocomplete="off",
            placeholder=f"Kept: one at {shown.webhook.host}" if shown.webhook else "https://…",
            help="It is a secret, so it is kept on this machine, outside the site and its backups.",
            key=f"{key}_address",
        )
        fields["from_level"] = third[0].number_input(
            "From level", 1, 12, shown.from_level, help="1 is the mildest.", key=f"{key}_level"
        )
        groups = list(dict.fromkeys([*setup.labels("group"), *shown.groups]))
        fields["groups"] = third[1].multiselect("Groups", groups, shown.groups, placeholder="All", key=f"{key}_groups")
        fields["after_minutes"] = third[2].number_input(
            "Only if not acknowledged in (minutes)",
            0.0,
            None,
            float(shown.after_minutes),
            15.0,
            "%g",
            key=f"{key}_after",
        )
        with st.container(horizontal=True):
            fields["silence"] = st.checkbox(
                "Silence: overdue, dead sensors, failed files", shown.silence, key=f"{key}_s"
            )
            fields["analyses"] = st.checkbox("Kept analyses", shown.analyses, key=f"{key}_analyses")
            fields["digest"] = st.checkbox("The daily digest", shown.digest, key=f"{key}_digest")
            drop_webhook = shown.webhook is not None and st.checkbox("Remove its webhook", key=f"{key}_drop")
        with st.container(horizontal=True):
            save = st.form_submit_button("Save the list")
            remove = old is not None and st.form_submit_button("Remove the list")

    def saved() -> None:
        if name_key(fields["name"]) != name_key(shown.name) and recipients.named(fields["name"]):
            raise InputError("another list has that name.")
        webhook = None if drop_webhook or shown.webhook is None else shown.webhook.but(form=form)
        if address:
            webhook = keep_address(site, address, form)  # type: ignore[arg-type]
        new = RecipientList.checked(**fields, webhook=webhook)
        edits.set_recipients(site, recipients.with_list(shown.name or new.name, new), Author(sites.who()))

    if save:
        attempt(saved, "Saved. Send it a test.")
    elif remove:
        attempt(partial(edits.set_recipients, site, recipients.with_list(shown.name, None), Author(sites.who())))


def _for_all(site: Site, recipients: Recipients) -> None:
    here = (st.context.url or "").rpartition("/")[0]
    if not recipients.dashboard and here not in ("", AT_THIS_MACHINE):
        st.warning(f"The links in messages lead to `{AT_THIS_MACHINE}` until you save the dashboard's address.")
    with st.form("for_all_lists"):
        left, right = st.columns([3, 1])
        dashboard = left.text_input(
            "The dashboard's address, for the links in messages",
            recipients.dashboard or here,
            placeholder=AT_THIS_MACHINE,
        )
        digest_at = right.time_input("Time of the daily digest", recipients.digest_at)
        if st.form_submit_button("Save"):
            changed = partial(recipients.but, dashboard=dashboard, digest_at=digest_at)
            attempt(lambda: edits.set_recipients(site, changed(), Author(sites.who())), "Saved.")
