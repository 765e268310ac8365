//! Finds the regular files under some paths, without following symbolic links.

use std::fs::{self, FileType};
use std::path::{Path, PathBuf};
use std::{fmt, io};

use futures::{Stream, StreamExt, stream};

use crate::printable::Printable;

/// Something that the walk has to tell.
pub enum Entry {
    /// A regular file.
    File(PathBuf),
    /// A link, pipe or device that the user named. Those inside a directory go unmentioned.
    Skipped(PathBuf),
}

/// A path that could not be read, and why.
pub struct Unreadable {
    path: PathBuf,
    cause: io::Error,
}

impl Unreadable {
    pub fn new(path: &Path, cause: io::Error) -> Self {
        let path = path.to_owned();
        Self { path, cause }
    }
}

impl fmt::Display for Unreadable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", Printable::path(&self.path), self.cause)
    }
}

/// Yields what is under `roots`. A directory is listed only when the consumer wants more.
pub fn entries(roots: Vec<PathBuf>) -> impl Stream<Item = Result<Entry, Unreadable>> {
    let unvisited: Vec<PathBuf> = roots.into_iter().rev().collect();
    stream::unfold(unvisited, |mut unvisited| async move {
        let path = unvisited.pop()?;
        let found = skua::spawn_blocking(move || Found::at(path))
            .await
            .expect("the pool outlives the walk, and listing does not panic");
        unvisited.extend(found.directories);
        Some((stream::iter(found.entries), unvisited))
    })
    .flatten()
}

/// The result of looking at one path.
#[derive(Default)]
struct Found {
    entries: Vec<Result<Entry, Unreadable>>,
    directories: Vec<PathBuf>,
}

impl Found {
    /// Blocks the thread to look at `path` and, if it is a directory, its children.
    fn at(path: PathBuf) -> Self {
        let mut found = Self::default();
        if let Err(cause) = found.visit(&path) {
            found.entries.push(Err(Unreadable { path, cause }));
        }
        found
    }

    fn visit(&mut self, path: &Path) -> io::Result<()> {
        let kind = fs::symlink_metadata(path)?.file_type();
        if kind.is_dir() {
            for child in fs::read_dir(path)? {
                let child = child?;
                self.add_child(child.path(), child.file_type());
            }
        } else if kind.is_file() {
            self.entries.push(Ok(Entry::File(path.to_owned())));
        } else {
            self.entries.push(Ok(Entry::Skipped(path.to_owned())));
        }
        Ok(())
    }

    fn add_child(&mut self, path: PathBuf, kind: io::Result<FileType>) {
        match kind {
            Ok(kind) if kind.is_dir() => self.directories.push(path),
            Ok(kind) if kind.is_file() => self.entries.push(Ok(Entry::File(path))),
            Ok(_) => {}
            Err(cause) => self.entries.push(Err(Unreadable { path, cause })),
        }
    }
}
