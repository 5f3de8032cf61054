use super::failure::{Failure, Result};
use crate::progress::{say, warn};
use annolog::{Error, Export, Format};
use std::fs;
use std::io::{self, BufWriter, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static HAS_LOST_READER: AtomicBool = AtomicBool::new(false);

/// Whether a pipe was closed before all was written, as `head` does.
pub fn has_lost_reader() -> bool {
    HAS_LOST_READER.load(Relaxed)
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Write to this file, which is replaced only if all goes well
    #[arg(short, long, value_name = "OUT", help_heading = "Output")]
    output: Option<PathBuf>,
}

pub enum Destination {
    Stdout,
    /// A device or a pipe, which cannot be replaced.
    Stream(fs::File),
    /// The draft has no name until it is whole, so a process that is killed leaves nothing behind.
    Replacement(fs::File, PathBuf),
}

impl Args {
    pub fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    /// The format that the file's name ends in.
    pub fn format<F: clap::ValueEnum>(&self) -> Option<F> {
        F::from_str(self.path()?.extension()?.to_str()?, true).ok()
    }

    /// The same for a command that writes triples, with a warning for an ending that names no format.
    pub fn syntax<F: clap::ValueEnum>(&self) -> Option<F> {
        syntax_of(self.path()?)
    }

    pub fn is_terminal(&self) -> bool {
        self.path().is_none() && io::stdout().is_terminal()
    }

    /// Call it before the work, so that a bad path does not waste it.
    pub fn open(&self) -> Result<Destination> {
        self.path().map_or(Ok(Destination::Stdout), Destination::at)
    }
}

pub fn syntax_of<F: clap::ValueEnum>(path: &Path) -> Option<F> {
    let ending = path.extension()?.to_string_lossy();
    let unknown = |_: &String| {
        say(format_args!(
            "warning: .{ending} is the ending of no format here, so {} gets the default one",
            path.display()
        ))
    };
    F::from_str(&ending, true).inspect_err(unknown).ok()
}

fn open(path: &Path) -> io::Result<Destination> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|about| !about.is_file()) {
        return fs::File::create(path).map(Destination::Stream);
    }
    // Through a link, the file that it points to is replaced.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    Ok(Destination::Replacement(tempfile::tempfile_in(path.parent().unwrap_or(&path))?, path))
}

fn replace(path: &Path, mut draft: fs::File) -> io::Result<()> {
    let (folder, mut builder) = (path.parent().unwrap_or(path), tempfile::Builder::new());
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut copy = builder.prefix(".annolog-").tempfile_in(folder)?;
    let permissions = fs::metadata(path).or_else(|_| copy.as_file().metadata())?.permissions();
    draft.set_permissions(permissions.clone())?;
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, linkat};
        let own = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&draft));
        if let Ok(link) = builder.make_in(folder, |name| Ok(linkat(CWD, &own, CWD, name, AtFlags::SYMLINK_FOLLOW)?)) {
            return Ok(link.persist(path)?);
        }
    }
    // Not every file system can give a name to a file that has none.
    copy.as_file().set_permissions(permissions)?;
    draft.rewind()?;
    io::copy(&mut draft, &mut copy)?;
    copy.persist(path)?;
    Ok(())
}

impl Destination {
    pub fn at(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::Stdout);
        }
        open(path).map_err(|error| {
            let cause = match error.kind() {
                io::ErrorKind::NotFound => "its folder does not exist; make that first".into(),
                kind => format!("{kind}; choose another place"),
            };
            Failure::Usage(format!("cannot write {}: {cause}", path.display()))
        })
    }

    pub fn export(self, export: Export, format: Format) -> Result<()> {
        self.write(|out| Ok(export.write(out, format).map(|warnings| warn(&warnings))?))
    }

    /// A reader that has gone is no failure: the other files are still written, and the exit code is the answer's.
    pub fn write(self, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let fill = |out: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(1 << 16, out);
            write(&mut out)?;
            Result::Ok(out.flush()?)
        };
        let outcome = match self {
            Self::Stdout => fill(&mut io::stdout().lock()),
            Self::Stream(mut file) => fill(&mut file),
            Self::Replacement(mut draft, path) => fill(&mut draft).and_then(|()| Ok(replace(&path, draft)?)),
        };
        if matches!(&outcome, Err(Failure::Library(Error::Write(cause))) if cause.kind() == io::ErrorKind::BrokenPipe) {
            HAS_LOST_READER.store(true, Relaxed);
            return Ok(());
        }
        outcome
    }
}
