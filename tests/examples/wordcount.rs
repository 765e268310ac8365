//! The `wordcount` example.

use std::path::Path;
use std::process::Command;
use std::{fs, io};

use tempfile::TempDir;

use support::program::{Outcome, example};
use support::watched;

/// More than the example reads at once.
const SEVERAL_BLOCKS: usize = 3 << 20;

/// A temporary directory with these files, and the directories that they need.
fn tree(files: &[(&str, &[u8])]) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    for (name, contents) in files {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }
    root
}

fn wordcount(path: &Path) -> Command {
    let mut command = example("wordcount");
    command.arg(path);
    command
}

/// Checks the report on a tree of `files`, with the lines' indentation removed.
fn assert_report(files: &[(&str, &[u8])], expected: &[&str]) {
    let report = Outcome::of(&mut wordcount(tree(files).path())).success();
    assert_eq!(
        report.lines().map(str::trim_start).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn counts_every_file_of_a_tree_and_joins_no_words_across_them() {
    watched(|| {
        assert_report(
            &[("a", b"gull tern"), ("b/c/.d", b"tern"), ("b/empty", b"")],
            &["3 words in 3 files", "2 tern", "1 gull"],
        );
        assert_report(&[], &["0 words in 0 files"]);
    });
}

#[test]
fn only_the_six_ascii_spaces_separate_words() {
    watched(|| {
        assert_report(
            &[("a", " w\tw\nw\x0bw\x0cw\rw  no\u{a0}break\n".as_bytes())],
            &["7 words in 1 files", "6 w", "1 no\u{a0}break"],
        );
    });
}

#[test]
fn ranks_ten_words_and_breaks_ties_in_byte_order() {
    watched(|| {
        assert_report(
            &[("a", b"z k j i h g f e d c b a z Z")],
            &[
                "14 words in 1 files",
                "2 z",
                "1 Z",
                "1 a",
                "1 b",
                "1 c",
                "1 d",
                "1 e",
                "1 f",
                "1 g",
                "1 h",
            ],
        );
    });
}

#[test]
fn escapes_control_characters_and_invalid_bytes() {
    watched(|| {
        assert_report(
            &[("a", b"\0\x1b[2J\x7f \xc2\x9b\xe2\x80\xae caf\xc3\xa9\xff")],
            &[
                "3 words in 1 files",
                r"1 \x00\x1b[2J\x7f",
                r"1 café\xff",
                r"1 \u{9b}\u{202e}",
            ],
        );
    });
}

#[test]
fn cuts_no_word_at_the_edge_of_a_block() {
    watched(|| {
        // The length is odd, so edges at powers of two fall at different places in the word.
        let word = b"stercorarius ";
        let times = SEVERAL_BLOCKS / word.len();
        assert_report(
            &[("a", &word.repeat(times))],
            &[
                &format!("{times} words in 1 files"),
                &format!("{times} stercorarius"),
            ],
        );
    });
}

#[test]
fn a_word_longer_than_a_block_counts_once_and_is_shown_in_part() {
    watched(|| {
        let text = [b"a ", &*b"x".repeat(SEVERAL_BLOCKS), b" a"].concat();
        let shown = format!("1 {}…", "x".repeat(1024));
        assert_report(&[("a", &text)], &["3 words in 1 files", "2 a", &shown]);
    });
}

/// `units` in each byte order.
fn utf16(units: impl Iterator<Item = u16> + Clone) -> [Vec<u8>; 2] {
    [u16::to_le_bytes, u16::to_be_bytes].map(|order| units.clone().flat_map(order).collect())
}

#[test]
fn a_byte_order_mark_and_utf16_count_as_the_plain_file_does() {
    watched(|| {
        // In UTF-16 the last word of the first has the bytes of a space and of a line feed.
        for text in ["gull café 🐦\r\ngull †Ċ", "чайка крачка чайка", "gull", ""]
        {
            let plain = Outcome::of(&mut wordcount(tree(&[("a", text.as_bytes())]).path()));
            let (plain, marked) = (plain.success(), format!("\u{feff}{text}"));
            let expected = Vec::from_iter(plain.lines().map(str::trim_start));
            let forms = [utf16(marked.encode_utf16()), utf16(text.encode_utf16())].concat();
            for form in forms.iter().map(Vec::as_slice).chain([marked.as_bytes()]) {
                assert_report(&[("a", form)], &expected);
            }
        }
    });
}

#[test]
fn cuts_no_utf16_character_at_the_edge_of_a_block() {
    watched(|| {
        // With the mark before them, every edge at a power of two falls inside a surrogate pair.
        let word = "🐦🐦🐦a ";
        let times = SEVERAL_BLOCKS / 2 / 16;
        let text = format!("\u{feff}a a {}", word.repeat(times));
        for form in utf16(text.encode_utf16()) {
            let total = format!("{} words in 1 files", times + 2);
            assert_report(
                &[("a", &form)],
                &[&total, &format!("{times} 🐦🐦🐦a"), "2 a"],
            );
        }
    });
}

#[test]
fn a_lone_surrogate_or_an_odd_byte_is_replaced_and_swallows_no_space() {
    watched(|| {
        let [a, space] = [b'a', b' '].map(u16::from);
        let units = [0xfeff, a, 0xd800, space, a, 0xdc00, space, a];
        for form in utf16(units.into_iter()) {
            let odd = [&*form, b"x"].concat();
            assert_report(&[("a", &odd)], &["3 words in 1 files", "3 a\u{fffd}"]);
        }
        for form in utf16(units.into_iter().chain([0xd800])) {
            assert_report(&[("a", &form)], &["3 words in 1 files", "3 a\u{fffd}"]);
        }
    });
}

#[test]
fn nul_bytes_alone_do_not_make_a_file_utf16() {
    watched(|| {
        assert_report(
            &[("a", b"gull \0tern")],
            &["2 words in 1 files", r"1 \x00tern", "1 gull"],
        );
        assert_report(
            &[("a", b"a\0b\0\0\0")],
            &["1 words in 1 files", r"1 a\x00b\x00\x00\x00"],
        );
    });
}

#[test]
fn names_an_unreadable_path_with_the_cause_and_counts_the_rest() {
    watched(|| {
        let root = tree(&[("a", b"gull")]);
        let missing = root.path().join("missing");
        let outcome = Outcome::of(wordcount(&missing).arg(root.path()));
        let cause = fs::metadata(&missing).unwrap_err();
        outcome.assert_failure(1, &format!("{}: {cause}", missing.display()));
        assert!(outcome.stdout.starts_with("1 words in 1 files\n"));
    });
}

#[test]
fn no_path_prints_the_usage() {
    watched(|| Outcome::of(&mut example("wordcount")).assert_failure(2, "usage: wordcount PATH"));
}

#[test]
fn a_bad_worker_count_is_reported() {
    watched(|| {
        let outcome = Outcome::of(wordcount(tree(&[]).path()).env("SKUA_WORKERS", "many"));
        outcome.assert_failure(1, "SKUA_WORKERS");
    });
}

#[test]
fn a_closed_stdout_is_no_failure() {
    watched(|| {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let outcome = Outcome::of(wordcount(tree(&[("a", b"gull")]).path()).stdout(writer));
        assert_eq!(outcome.success(), "");
    });
}

#[cfg(unix)]
#[test]
fn follows_no_link_and_opens_no_socket() {
    use std::os::unix::{fs::symlink, net::UnixListener};

    watched(|| {
        let root = tree(&[("a", b"gull")]);
        let at = |name| root.path().join(name);
        for (link, target) in [("to-file", "a"), ("loop", "."), ("dangling", "nowhere")] {
            symlink(target, at(link)).unwrap();
        }
        let _socket = UnixListener::bind(at("socket")).unwrap();
        let report = Outcome::of(&mut wordcount(root.path())).success();
        assert!(report.starts_with("1 words in 1 files\n"), "{report}");

        let named = Outcome::of(&mut wordcount(&at("to-file")));
        assert_eq!(
            (named.status, &*named.stdout),
            (Some(0), "0 words in 0 files\n")
        );
        assert!(named.stderr.contains("to-file: skipped"), "{named:?}");
    });
}

#[cfg(unix)]
#[test]
fn counts_many_more_files_than_it_may_open() {
    watched(|| {
        let root = tree(&[]);
        for number in 0..1_000 {
            fs::write(root.path().join(number.to_string()), "gull").unwrap();
        }
        let mut limited = Command::new("sh");
        limited.args(["-c", r#"ulimit -n 64 && exec "$0" "$1""#]);
        limited
            .arg(example("wordcount").get_program())
            .arg(root.path());
        let report = Outcome::of(&mut limited).success();
        assert!(report.starts_with("1000 words in 1000 files\n"), "{report}");
    });
}

#[cfg(target_os = "linux")]
#[test]
fn draws_progress_on_a_terminal_and_clears_it() {
    watched(|| {
        let root = tree(&[("a", b"gull")]);
        let screen = crate::terminal::capture(|terminal| {
            let report = Outcome::of(wordcount(root.path()).stderr(terminal)).success();
            assert!(report.starts_with("1 words in 1 files\n"), "{report}");
        });
        assert!(screen.starts_with("\rcounting: "), "{screen:?}");
        assert!(screen.ends_with(" \r"), "{screen:?}");
    });
}
