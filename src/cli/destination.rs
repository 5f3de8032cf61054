use super::failure::{Failure, Outcome};
use std::fs;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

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
    Replacement(NamedTempFile, PathBuf),
}

impl Args {
    fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    /// The format that the file's name ends in.
    pub fn format<F: clap::ValueEnum>(&self) -> Option<F> {
        F::from_str(self.path()?.extension()?.to_str()?, true).ok()
    }

    pub fn is_terminal(&self) -> bool {
        self.path().is_none() && io::stdout().is_terminal()
    }

    /// Call it before the work, so that a bad path does not waste it.
    pub fn open(&self) -> Outcome<Destination> {
        self.path().map_or(Ok(Destination::Stdout), Destination::at)
    }
}

fn open(path: &Path) -> io::Result<Destination> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|about| !about.is_file()) {
        return fs::File::create(path).map(Destination::Stream);
    }
    // Through a link, the file that it points to is replaced.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let file = builder.prefix(".annolog-").tempfile_in(path.parent().unwrap_or(&path))?;
    existing.map_or(Ok(()), |about| file.as_file().set_permissions(about.permissions()))?;
    Ok(Destination::Replacement(file, path))
}

impl Destination {
    pub fn at(path: &Path) -> Outcome<Self> {
        if path == Path::new("-") {
            return Ok(Self::Stdout);
        }
        open(path).map_err(|error| Failure::Usage(format!("cannot write {}: {}", path.display(), error.kind())))
    }

    pub fn write(self, write: impl FnOnce(&mut dyn Write) -> Outcome<()>) -> Outcome<()> {
        let fill = |out: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(1 << 16, out);
            write(&mut out)?;
            Outcome::Ok(out.flush()?)
        };
        match self {
            Self::Stdout => fill(&mut io::stdout().lock()),
            Self::Stream(mut file) => fill(&mut file),
            Self::Replacement(mut file, path) => {
                fill(file.as_file_mut())?;
                Ok(file.persist(path).map(drop).map_err(|error| error.error)?)
            }
        }
    }
}
