"""Files that a draft holds. An upload moves into the draft at once, with the answers to its questions."""

import dataclasses

import streamlit as st

from georel_core.analyses.frame.options import InputFile
from georel_core.base.text import count, for_markdown
from georel_core.readers.options import ReadOptions
from georel_core.ui.frame.drafts import Draft
from georel_core.ui.reading import Upload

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
        answered = [file.but(options=options) if file.name == self.name else file for file in files]
        self.draft.set_files(self.draft_key, answered)


def uploads_of(draft: Draft, key: str) -> list[DraftUpload]:
    """The files under a key, as the questions' forms take them."""
    return [
        DraftUpload(file.name, draft.data(file), file.sha256 + file.name, draft, key, file) for file in draft.files(key)
    ]


def uploader(draft: Draft, key: str, label: str, name: str, several: bool = False) -> bool:
    """Take files, and list those that the draft has. Returns whether any arrived in this run.

    A single file takes the place of the one before. One of ``several`` takes the place of any of its name.
    """
    arrivals = st.session_state.setdefault("uploads", {})
    widget_key = f"{name}-{arrivals[name]}" if name in arrivals else name
    dropped = st.session_state.get(widget_key) or []
    dropped = dropped if isinstance(dropped, list) else [dropped]
    if dropped:
        before = {file.name: file for file in draft.files(key)}
        files = before.copy() if several else {}
        for upload in dropped:
            file = InputFile.of(upload.name, upload.getvalue())
            is_known = file.name in before and before[file.name].sha256 == file.sha256
            files[file.name] = before[file.name] if is_known else file
        draft.set_files(key, files.values(), (upload.getvalue() for upload in dropped))
        arrivals[name] = arrivals.get(name, 0) + 1
        widget_key = f"{name}-{arrivals[name]}"
    st.file_uploader(for_markdown(label), accept_multiple_files=several, key=widget_key)
    _listed(draft, key, name)
    return bool(dropped)


def _listed(draft: Draft, key: str, name: str) -> None:
    files = draft.files(key)
    removed = []
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if len(files) <= _MOST_LISTED:
            for file in files:
                label = for_markdown(file.name)
                if st.button(label, f"remove_{name}_{file.name}", "Remove this file", icon=":material/close:"):
                    removed = [file.name]
        else:
            chosen = st.selectbox(count(len(files), "file"), [file.name for file in files], width=420)
            if st.button("Remove this file", f"remove_{name}"):
                removed = [chosen]
        if len(files) > 1 and st.button("Remove them all", f"remove_all_{name}"):
            removed = [file.name for file in files]
    if removed:
        draft.set_files(key, [file for file in files if file.name not in removed])
        st.rerun()
