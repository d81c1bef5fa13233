"""Files that a draft holds. An upload moves into the draft at once, with the answers to its questions."""

import dataclasses
from itertools import starmap

import streamlit as st

from georel_core.analyses.frame.options import InputFile
from georel_core.base.errors import InputError
from georel_core.base.text import count, for_markdown
from georel_core.readers.folders import unpacked
from georel_core.readers.limits import MAX_MEGABYTES
from georel_core.readers.options import ReadOptions
from georel_core.ui.frame.drafts import Draft
from georel_core.ui.reading import Upload
from georel_core.ui.widgets import show_warnings

_MOST_LISTED = 6


@dataclasses.dataclass(frozen=True)
class DraftUpload(Upload):
    """One of the files under a draft's key."""

    draft: Draft = dataclasses.field(compare=False)
    draft_key: str
    file: InputFile = dataclasses.field(compare=False)

    @property
    def options(self) -> ReadOptions:
        """The answers that are kept with it."""
        return self.file.options

    def answer(self, options: ReadOptions) -> None:
        """Keep other answers with it."""
        files = self.draft.files(self.draft_key)
        answered = [file.but(options=options) if _is_same(file, self.file) else file for file in files]
        self.draft.set_files(self.draft_key, answered)


def uploads_of(draft: Draft, key: str) -> list[DraftUpload]:
    """The files under a key, as the questions' forms take them."""
    return [
        DraftUpload(file.name, draft.data(file), file.sha256 + file.name, draft, key, file) for file in draft.files(key)
    ]


def _is_same(one: InputFile, other: InputFile) -> bool:
    return (one.name, one.sha256) == (other.name, other.sha256)


def uploader(
    draft: Draft, key: str, label: str, name: str, several: bool = False, keeps_namesakes: bool = False
) -> bool:
    """Take files, and list those that the draft has. Returns whether any arrived in this run.

    A single file takes the place of the one before. One of ``several`` takes the place of any earlier one of its name,
    unless it ``keeps_namesakes``, and a zip stands for the files in it.
    """
    arrivals = st.session_state.setdefault("uploads", {})
    widget_key = f"{name}-{arrivals[name]}" if name in arrivals else name
    dropped = st.session_state.get(widget_key) or []
    dropped = dropped if isinstance(dropped, list) else [dropped]
    left_out = st.session_state.setdefault("left_out", {})
    if dropped:
        contents = [(upload.name, upload.getvalue()) for upload in dropped]
        if several:
            contents, left_out[str(draft.folder), key] = _unzipped(contents)
        before = {(file.name, file.sha256): file for file in draft.files(key)}
        new = {(file.name, file.sha256): file for file in starmap(InputFile.of, contents)}
        replaced = set() if keeps_namesakes else {file.name for file in new.values()}
        kept = {which: file for which, file in before.items() if several and file.name not in replaced}
        files = kept | {which: before.get(which, file) for which, file in new.items()}
        draft.set_files(key, files.values(), (data for _, data in contents))
        arrivals[name] = arrivals.get(name, 0) + 1
        widget_key = f"{name}-{arrivals[name]}"
    st.file_uploader(for_markdown(label), accept_multiple_files=several, key=widget_key, max_upload_size=MAX_MEGABYTES)
    _listed(draft, key, name)
    show_warnings(left_out.get((str(draft.folder), key), ()))
    return bool(dropped)


def _unzipped(dropped: list[tuple[str, bytes]]) -> tuple[list[tuple[str, bytes]], list[str]]:
    """Each file's name and bytes, and a sentence on all that is left out."""
    contents = []
    notes = []
    for gathered in starmap(unpacked, dropped):
        notes += gathered.notes
        for file, load in gathered.files:
            try:
                contents.append((file, load()))
            except InputError as error:
                notes.append(f"Left out: {error}")
    return contents, notes


def _listed(draft: Draft, key: str, name: str) -> None:
    files = draft.files(key)
    removed = []
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if len(files) <= _MOST_LISTED:
            for file in files:
                button_key = f"remove_{name}_{file.name}_{file.sha256}"
                if st.button(for_markdown(file.name), button_key, "Remove this file", icon=":material/close:"):
                    removed = [file]
        else:
            chosen = st.selectbox(count(len(files), "file"), range(len(files)), 0, lambda i: files[i].name, width=420)
            if st.button("Remove this file", f"remove_{name}"):
                removed = [files[chosen]]
        if len(files) > 1 and st.button("Remove them all", f"remove_all_{name}"):
            removed = files
    if removed:
        draft.set_files(key, [] if removed is files else [file for file in files if file not in removed])
        st.session_state["left_out"].pop((str(draft.folder), key), None)
        st.rerun()
