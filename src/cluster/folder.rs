//! One process's part in the folder of shards.

use crate::error::{Error, Result};
use annolog_dataflow::load::Document;
use annolog_dataflow::output::{Form, TSV_HEADER};
use annolog_dataflow::status::Status;
use annolog_dataflow::{Site, run::Run};
use annolog_syntax::input::shards::{DONE, Manifest, Shard, is_shard, shard_name};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

pub struct Folder {
    path: PathBuf,
    form: Form,
    all: bool,
    /// This process, and how many there are.
    place: [usize; 2],
    /// Hidden, until it is whole.
    draft: Mutex<File>,
    /// The list of an earlier result, which process 0 has taken away.
    earlier: Option<Vec<u8>>,
}

fn name(form: Form, [index, count]: [usize; 2]) -> String {
    shard_name(index, count, if form == Form::Tsv { "tsv" } else { "nq" })
}

impl Folder {
    pub fn open(path: PathBuf, form: Form, all: bool, place: [usize; 2], input: &[Document]) -> Result<Self> {
        let unusable =
            |why: String| Error::InvalidOption(format!("cannot write to the folder {}: {why}", path.display()));
        let own = fs::create_dir_all(&path)
            .and_then(|()| path.canonicalize())
            .map_err(|error| unusable(error.kind().to_string()))?;
        let files = input.iter().flat_map(|document| &document.files).filter_map(|file| file.path.canonicalize().ok());
        if files.into_iter().any(|file| {
            file.parent() == Some(&own) && file.file_name().is_some_and(|name| is_shard(&name.to_string_lossy()))
        }) {
            return Err(unusable("its shards are among the input".into()));
        }
        let earlier = fs::read(path.join(DONE)).ok().filter(|_| place[0] == 0);
        if earlier.is_some() && Manifest::of(&path).is_none() {
            return Err(unusable(format!("it has a {DONE} that annolog did not write")));
        }
        let start = || {
            let mut draft = File::create(path.join(format!(".{}", name(form, place))))?;
            draft.write_all(if form == Form::Tsv { TSV_HEADER } else { "" }.as_bytes())?;
            earlier.iter().try_for_each(|_| fs::remove_file(path.join(DONE)))?;
            io::Result::Ok(draft.into())
        };
        let draft = start().map_err(|error| unusable(error.kind().to_string()))?;
        Ok(Self { path, form, all, place, draft, earlier })
    }

    pub fn settings(&self) -> (Form, bool) {
        (self.form, self.all)
    }

    fn draft_path(&self) -> PathBuf {
        self.path.join(format!(".{}", name(self.form, self.place)))
    }

    pub fn write(&self, site: &mut Site, run: &Run) -> Result<()> {
        Ok(run.write(site, self.form, self.all, &self.draft)?)
    }

    /// Gives the shard its name, removes those of a job with another number of processes or format, and tells its size.
    pub fn finish(&self) -> Result<u64> {
        let finish = || {
            let draft = self.draft.lock().unwrap_or_else(PoisonError::into_inner);
            draft.sync_data()?;
            fs::rename(self.draft_path(), self.path.join(name(self.form, self.place)))?;
            let names = Vec::from_iter((0..self.place[1]).map(|index| name(self.form, [index, self.place[1]])));
            for file in self.path.read_dir()?.filter_map(|entry| entry.ok()?.file_name().into_string().ok()) {
                let shard = file.trim_start_matches('.');
                // Another process may have removed it.
                let _ = (is_shard(shard) && !names.iter().any(|own| own == shard))
                    .then(|| fs::remove_file(self.path.join(&file)));
            }
            Ok(draft.metadata()?.len())
        };
        finish().map_err(Error::Write)
    }

    /// Each process has its status, and the size of its shard.
    pub fn conclude(&self, all: &[(Status, u64)]) -> Result<()> {
        let shard = |(index, &(status, bytes)): (usize, &(Status, u64))| Shard {
            file: name(self.form, [index, all.len()]),
            count: status.lines_written,
            bytes,
        };
        let shards = Vec::from_iter(all.iter().enumerate().map(shard));
        let manifest = Manifest {
            annolog: env!("CARGO_PKG_VERSION").into(),
            count: shards.iter().map(|own| own.count).sum(),
            shards,
        };
        let text = serde_json::to_string_pretty(&manifest).map_err(io::Error::other);
        text.and_then(|text| self.list((text + "\n").as_bytes())).map_err(Error::Write)
    }

    fn list(&self, manifest: &[u8]) -> io::Result<()> {
        let draft = self.path.join(format!(".{DONE}"));
        fs::write(&draft, manifest).and_then(|()| fs::rename(draft, self.path.join(DONE)))
    }

    /// If the input `was_at_fault`, no shard has been replaced, and so the earlier result stands.
    pub fn abandon(&self, was_at_fault: bool) {
        let _ = fs::remove_file(self.draft_path());
        self.earlier.iter().filter(|_| was_at_fault).for_each(|manifest| _ = self.list(manifest));
    }
}
