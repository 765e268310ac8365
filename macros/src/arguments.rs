//! Parses what stands between the attribute's parentheses.

use std::ops::RangeInclusive;

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::parse::Parser;
use syn::{Error, Expr, ExprLit, Lit, Path, Result, Token};

/// The counts that `skua::Builder::workers` takes.
pub(crate) const WORKERS: RangeInclusive<usize> = 1..=4096;

/// Each argument, and a value to show in messages.
const EXAMPLES: [(&str, &str); 5] = [
    ("workers", "4"),
    ("worker_threads", "4"),
    ("flavor", "\"multi_thread\""),
    ("start_paused", "true"),
    ("crate", "\"my_skua\""),
];

/// What the user has written. An argument that is left out is `None`.
#[derive(Default)]
pub(crate) struct Arguments {
    /// From `workers` or `worker_threads`.
    pub(crate) workers: Option<usize>,
    /// From `flavor`.
    pub(crate) multi_thread: Option<bool>,
    pub(crate) start_paused: Option<bool>,
    /// From `crate`.
    pub(crate) skua: Option<Path>,
}

impl Arguments {
    /// Reads `tokens` into `self`. After an error, `self` has the arguments that came before it.
    pub(crate) fn read(&mut self, tokens: TokenStream) -> Result<()> {
        let mut seen = Vec::new();
        let parser = syn::meta::parser(|argument| {
            let name = name_of(&argument, &seen)?;
            seen.push(name);
            self.set(name, argument.value()?.parse()?)?;
            if self.multi_thread == Some(true) && self.start_paused == Some(true) {
                let message = "`start_paused = true` needs `flavor = \"current_thread\"`, which is \
                    the default; tokio cannot pause a multi-thread runtime";
                return Err(Error::new_spanned(&argument.path, message));
            }
            Ok(())
        });
        parser.parse2(tokens)
    }

    fn set(&mut self, name: &str, mut value: Expr) -> Result<()> {
        // An `$expr` from `macro_rules!` arrives wrapped in a group with no delimiters.
        while let Expr::Group(group) = value {
            value = *group.expr;
        }
        let literal = match &value {
            Expr::Lit(ExprLit { lit, .. }) => Some(lit),
            _ => None,
        };
        let must_be = |what: &str| Error::new_spanned(&value, format!("`{name}` must be {what}"));
        match name {
            "flavor" => {
                let wrong = || must_be("\"multi_thread\" or \"current_thread\"");
                self.multi_thread = Some(literal.and_then(flavor).ok_or_else(wrong)?);
            }
            "start_paused" => {
                let wrong = || must_be("`true` or `false`");
                self.start_paused = Some(literal.and_then(boolean).ok_or_else(wrong)?);
            }
            "crate" => {
                let wrong = || must_be("a path in quotes, as in `crate = \"my_skua\"`");
                self.skua = Some(literal.and_then(path).ok_or_else(wrong)?);
            }
            _ => {
                let (least, most) = WORKERS.into_inner();
                let wrong = || must_be(&format!("an integer literal from {least} to {most}"));
                self.workers = Some(literal.and_then(count).ok_or_else(wrong)?);
            }
        }
        Ok(())
    }
}

/// Returns the name of `argument` if it is known, is not among those `seen`, and has a value.
fn name_of(argument: &ParseNestedMeta<'_>, seen: &[&str]) -> Result<&'static str> {
    let complain = |message: &str| Err(Error::new_spanned(&argument.path, message));
    let written = argument.path.get_ident().map(IdentExt::unraw);
    let is_written = |name: &str| written.as_ref().is_some_and(|it| it == name);
    let Some((name, example)) = EXAMPLES.into_iter().find(|(name, _)| is_written(name)) else {
        let names = EXAMPLES.map(|(name, _)| format!("`{name}`")).join(", ");
        return complain(&format!("unknown argument; expected one of {names}"));
    };
    let is_count = |name: &str| matches!(name, "workers" | "worker_threads");
    if seen.contains(&name) {
        return complain(&format!("`{name}` is given more than once"));
    }
    if is_count(name) && seen.iter().copied().any(is_count) {
        return complain("`workers` and `worker_threads` are the same setting; give only one");
    }
    if !argument.input.peek(Token![=]) {
        return complain(&format!(
            "`{name}` needs a value, as in `{name} = {example}`"
        ));
    }
    Ok(name)
}

fn count(literal: &Lit) -> Option<usize> {
    let Lit::Int(number) = literal else {
        return None;
    };
    number.base10_parse().ok().filter(|n| WORKERS.contains(n))
}

/// Whether the flavor is the one with workers.
fn flavor(literal: &Lit) -> Option<bool> {
    match literal {
        Lit::Str(text) if text.value() == "multi_thread" => Some(true),
        Lit::Str(text) if text.value() == "current_thread" => Some(false),
        _ => None,
    }
}

fn boolean(literal: &Lit) -> Option<bool> {
    match literal {
        Lit::Bool(boolean) => Some(boolean.value),
        _ => None,
    }
}

fn path(literal: &Lit) -> Option<Path> {
    let Lit::Str(text) = literal else {
        return None;
    };
    text.parse_with(Path::parse_mod_style).ok()
}
