//! One writer at a time.

use std::fs::{File, TryLockError};
use std::{io, path::Path};

pub(super) struct WriterLock(File);

impl WriterLock {
    pub fn take(directory: &Path) -> io::Result<Self> {
        let file = File::create(directory.join("writer.lock"))?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => {
                io::Error::other("it is in use by another writer; stop that one, or send the change to its server")
            }
            TryLockError::Error(error) => error,
        })?;
        Ok(Self(file))
    }
}

impl Drop for WriterLock {
    /// Closing is not enough: a child process that another thread is starting has a copy of the descriptor.
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

#[cfg(test)]
mod tests {
    use super::WriterLock;

    #[test]
    fn a_copy_of_the_descriptor_does_not_keep_the_lock() {
        let folder = tempfile::tempdir().unwrap();
        let lock = WriterLock::take(folder.path()).unwrap();
        let _inherited = lock.0.try_clone().unwrap();
        assert!(WriterLock::take(folder.path()).is_err());
        drop(lock);
        assert!(WriterLock::take(folder.path()).is_ok());
    }
}
