//! Finds an example's executable, and runs it to its end.

use std::env::{self, consts::EXE_SUFFIX};
use std::process::Command;

/// A command for the example `name`, built with the same profile and target as this test.
pub fn example(name: &str) -> Command {
    let test = env::current_exe().unwrap();
    // The test is in `PROFILE/deps`, and the examples are in `PROFILE/examples`.
    let profile = test.ancestors().nth(2).unwrap();
    let path = profile.join("examples").join(format!("{name}{EXE_SUFFIX}"));
    assert!(
        path.exists(),
        "{} is missing: run `cargo build --examples`",
        path.display()
    );
    Command::new(path)
}

/// What a program left behind. Its output has to be UTF-8.
#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The standard output of a program that had no complaint.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!((self.status, self.stderr.as_str()), (Some(0), ""));
        self.stdout
    }

    /// Checks that the program ended with `status`, and said `complaint` without a panic.
    #[track_caller]
    pub fn assert_failure(&self, status: i32, complaint: &str) {
        assert_eq!(self.status, Some(status), "{self:?}");
        assert!(self.stderr.contains(complaint), "{self:?}");
        assert!(!self.stderr.contains("panicked"), "{self:?}");
    }
}
