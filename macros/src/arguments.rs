//! Parses what stands between the attribute's parentheses.

use std::ops::RangeInclusive;

use proc_macro2::TokenStream;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, ExprLit, Lit, Result, Token};

/// The counts that `skua::Builder::workers` takes.
pub(crate) const WORKERS: RangeInclusive<usize> = 1..=4096;

/// Returns the number of workers, if one is given.
pub(crate) fn workers(arguments: TokenStream) -> Result<Option<usize>> {
    let mut workers = None;
    let parser = syn::meta::parser(|argument| {
        let complain = |message| Err(Error::new_spanned(&argument.path, message));
        if !argument.path.is_ident("workers") {
            return complain("unknown argument; the only one is `workers = N`");
        }
        if workers.is_some() {
            return complain("`workers` is given more than once");
        }
        if !argument.input.peek(Token![=]) {
            return complain("`workers` needs a value, as in `workers = 4`");
        }
        workers = Some(count(argument.value()?)?);
        Ok(())
    });
    parser.parse2(arguments)?;
    Ok(workers)
}

fn count(input: ParseStream<'_>) -> Result<usize> {
    let mut value: Expr = input.parse()?;
    // An `$expr` from `macro_rules!` arrives wrapped in a group with no delimiters.
    while let Expr::Group(group) = value {
        value = *group.expr;
    }
    if let Expr::Lit(ExprLit { lit, .. }) = &value
        && let Lit::Int(literal) = lit
        && let Ok(count) = literal.base10_parse()
        && WORKERS.contains(&count)
    {
        return Ok(count);
    }
    let (least, most) = WORKERS.into_inner();
    let message = format!("`workers` must be an integer literal from {least} to {most}");
    Err(Error::new_spanned(value, message))
}
