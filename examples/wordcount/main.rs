//! Counts the words in every regular file under some paths, and prints the ten commonest.
//!
//! ```text
//! cargo run --release -p skua --example wordcount -- PATH...
//! ```
//!
//! Each kind of work uses the call that is made for it: futures walk the tree, a `JoinSet` keeps
//! a few files open at a time, `spawn_blocking` waits for the disk, `spawn_job` and `par` count,
//! and an `interval` paces the progress line.

mod blocks;
mod console;
mod encoding;
mod printable;
mod vocabulary;
mod walk;

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;
use std::pin::pin;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;
use std::{env, fs};

use futures::future::OptionFuture;
use futures::stream::FusedStream;
use futures::{FutureExt, StreamExt, TryFutureExt, select_biased};
use skua::{JoinSet, Pool};

use crate::blocks::Blocks;
use crate::console::Console;
use crate::printable::Printable;
use crate::vocabulary::Vocabulary;
use crate::walk::{Entry, Unreadable};

const USAGE: &str = "\
usage: wordcount PATH...

Counts the words in every regular file under the paths, and prints the ten commonest.
A word is a run of bytes between ASCII whitespace. Symbolic links are not followed.
UTF-16 is counted as UTF-8, and a byte-order mark is no part of a word.";

/// The exit status for a wrong command line, as in most Unix tools.
const USAGE_STATUS: u8 = 2;

/// Enough open files to keep a disk and many cores busy, and far below the usual limit of 256
/// or more descriptors. Each holds at most a few blocks in memory.
const FILES_IN_FLIGHT: usize = 32;

/// Often enough to look alive, and seldom enough to read.
const PROGRESS_PERIOD: Duration = Duration::from_millis(100);

/// How many of the commonest words are printed.
const RANKED_WORDS: usize = 10;

/// What became of the files.
#[derive(Default)]
struct Summary {
    files: u64,
    any_unreadable: bool,
}

impl Summary {
    fn fail(&mut self, console: &mut Console, cause: impl Display) {
        self.any_unreadable = true;
        console.warn(cause);
    }
}

fn main() -> ExitCode {
    let roots: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    let mut console = Console::new();
    if roots.is_empty() {
        console.say(USAGE);
        return ExitCode::from(USAGE_STATUS);
    }
    run(roots, &mut console).unwrap_or_else(|error| {
        console.warn(error);
        ExitCode::FAILURE
    })
}

fn run(roots: Vec<PathBuf>, console: &mut Console) -> io::Result<ExitCode> {
    let pool = Pool::new()?;
    let vocabulary = Arc::new(Vocabulary::new());
    let summary = pool.block_on(count_trees(roots, &vocabulary, console));
    match pool.install(|| print_report(&vocabulary, summary.files)) {
        // A reader such as `head` that has seen enough is no failure.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
        _ if summary.any_unreadable => Ok(ExitCode::FAILURE),
        _ => Ok(ExitCode::SUCCESS),
    }
}

/// Adds every file under `roots` to `vocabulary`, and keeps the user informed meanwhile.
async fn count_trees(
    roots: Vec<PathBuf>,
    vocabulary: &Arc<Vocabulary>,
    console: &mut Console,
) -> Summary {
    let mut entries = pin!(walk::entries(roots).fuse());
    let mut counts = JoinSet::new().limit(FILES_IN_FLIGHT);
    let mut ticks = pin!(skua::time::interval(PROGRESS_PERIOD).fuse());

    let mut summary = Summary::default();
    while !(entries.is_terminated() && counts.is_empty()) {
        let counted = OptionFuture::from((!counts.is_empty()).then(|| counts.next().fuse()));
        select_biased! {
            _ = ticks.next() => console.show_progress(vocabulary.total(), summary.files),
            counted = { counted } => match counted.flatten() {
                Some(Ok(Ok(()))) => summary.files += 1,
                Some(Ok(Err(unreadable))) => summary.fail(console, unreadable),
                Some(Err(panic)) => summary.fail(console, panic),
                None => {}
            },
            entry = entries.next() => match entry {
                Some(Ok(Entry::File(path))) => {
                    let counting = count_file(path.clone(), Arc::clone(vocabulary));
                    counts.spawn(counting.map_err(move |cause| Unreadable::new(&path, cause)));
                }
                Some(Ok(Entry::Skipped(path))) => console.warn(format_args!(
                    "{}: skipped, as it is neither a regular file nor a directory",
                    Printable::path(&path),
                )),
                Some(Err(unreadable)) => summary.fail(console, unreadable),
                None => {}
            },
        }
    }
    console.clear_progress();
    summary
}

/// Adds one file to `vocabulary`, reading each block while the one before it is counted.
async fn count_file(path: PathBuf, vocabulary: Arc<Vocabulary>) -> io::Result<()> {
    let mut reading = Some(skua::spawn_blocking(move || {
        Blocks::new(fs::File::open(path)?).read()
    }));
    while let Some(read) = reading {
        let (block, rest) = read.await??;
        reading = rest.map(|rest| skua::spawn_blocking(move || rest.read()));
        let vocabulary = Arc::clone(&vocabulary);
        let counting = skua::spawn_job(move || vocabulary.add(&block));
        counting.await?;
    }
    Ok(())
}

fn print_report(vocabulary: &Vocabulary, files: u64) -> io::Result<()> {
    let mut out = io::stdout().lock();
    writeln!(out, "{} words in {files} files", vocabulary.total())?;
    for (count, word) in vocabulary.commonest(RANKED_WORDS) {
        let (shown, cut) = word.split_at(word.len().min(vocabulary::LONGEST_WORD));
        let ellipsis = if cut.is_empty() { "" } else { "…" };
        writeln!(out, "{count:>10} {}{ellipsis}", Printable(shown))?;
    }
    out.flush()
}
