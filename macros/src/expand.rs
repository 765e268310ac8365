//! Turns an `async fn` into a plain one that blocks on its body.
//!
//! A macro that fails on a half-written body, or emits only an error, causes further errors and
//! stops an editor's completion. So the body is passed through as tokens, without being parsed,
//! and when we report an error we emit the function as well.

use proc_macro2::{Delimiter, Group, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Path, Result, Signature, Visibility, braced, parse_quote};

use crate::arguments::Arguments;

/// Which of the attributes is being expanded.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Entry {
    Main,
    Test,
}

struct Function {
    outer: Vec<Attribute>,
    visibility: Visibility,
    signature: Signature,
    inner: Vec<Attribute>,
    body: Group,
}

impl Parse for Function {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let outer = input.call(Attribute::parse_outer)?;
        let (visibility, signature) = (input.parse()?, input.parse()?);
        let statements;
        let braces = braced!(statements in input);
        let inner = statements.call(Attribute::parse_inner)?;
        let mut body = Group::new(Delimiter::Brace, statements.parse()?);
        body.set_span(braces.span.join());
        Ok(Self {
            outer,
            visibility,
            signature,
            inner,
            body,
        })
    }
}

pub(crate) fn expand(entry: Entry, tokens: TokenStream, item: TokenStream) -> TokenStream {
    let (expansion, error) = match parse(entry, item.clone()) {
        Ok(function) => {
            let mut arguments = Arguments::default();
            let error = arguments.read(tokens).err();
            (blocking(entry, arguments, function), error)
        }
        Err(error) => (item, Some(error)),
    };
    let error = error.map(Error::into_compile_error);
    quote!(#error #expansion)
}

fn parse(entry: Entry, item: TokenStream) -> Result<Function> {
    let name = match entry {
        Entry::Main => "`#[skua::main]`",
        Entry::Test => "`#[skua::test]`",
    };
    let function: Function = syn::parse2(item).map_err(|error| {
        let message = format!("{name} needs an `async fn` with a body: {error}");
        Error::new(error.span(), message)
    })?;
    if function.signature.asyncness.is_none() {
        let message = format!("{name} needs an `async fn`; add `async` before `fn`");
        return Err(Error::new_spanned(function.signature.fn_token, message));
    }
    let mut paths = function.outer.iter().map(Attribute::path);
    if entry == Entry::Test
        && let Some(second) = paths.find(|path| is_built_in_test(path))
    {
        let message = format!("{name} makes this a test already; remove `#[test]`");
        return Err(Error::new_spanned(second, message));
    }
    Ok(function)
}

/// Whether `path` spells Rust's own `#[test]`, which every prelude of `core` and `std` exports.
/// A macro cannot resolve names, so it does not see through a `use ... as`.
fn is_built_in_test(path: &Path) -> bool {
    let names: Vec<_> = path.segments.iter().map(|it| it.ident.unraw()).collect();
    match &names[..] {
        [name] => name == "test",
        [root, prelude, _edition, name] => {
            (root == "core" || root == "std") && prelude == "prelude" && name == "test"
        }
        _ => false,
    }
}

fn blocking(entry: Entry, arguments: Arguments, function: Function) -> TokenStream {
    let Function {
        outer,
        visibility,
        mut signature,
        inner,
        body,
    } = function;
    signature.asyncness = None;
    let skua = arguments.skua.unwrap_or_else(|| parse_quote!(::skua));
    let checks = [
        (arguments.multi_thread, "flavor = \"multi_thread\"", "tokio"),
        (arguments.start_paused, "start_paused = true", "test-util"),
    ];
    let checks = checks.into_iter().filter(|check| check.0 == Some(true));
    let checks = checks.map(|(_, argument, feature)| check_feature(&skua, argument, feature));
    let workers = optional(arguments.workers);
    let multi_thread = optional(arguments.multi_thread);
    let start_paused = optional(arguments.start_paused);
    let (test, pool) = match entry {
        Entry::Main => (None, quote!(main_pool)),
        Entry::Test => (Some(quote!(#[::core::prelude::v1::test])), quote!(own_pool)),
    };
    // With this span, a result of the wrong type is reported at the body and not at the attribute.
    let at_body = Span::call_site().located_at(body.span());
    // The pool is a temporary, so it is dropped after the future, on return and on panic.
    let statements = quote_spanned! {at_body=>
        #(#inner)*
        #(#checks)*
        #skua::__macros::#pool(#skua::__macros::AttributeArguments {
            workers: #workers,
            multi_thread: #multi_thread,
            start_paused: #start_paused,
        })
        .block_on(async move #body)
    };
    // Lints such as `dead_code` skip code that a macro generated. Giving the block the span of the
    // user's braces makes the function count as the user's.
    let block = quote_spanned!(body.span()=> { #statements });
    quote!(#(#outer)* #test #visibility #signature #block)
}

/// An item that fails to compile unless skua has the `feature` that `argument` needs. This crate
/// cannot tell whether it has, so the item calls a macro that skua defines either way.
fn check_feature(skua: &Path, argument: &str, feature: &str) -> TokenStream {
    let check = format_ident!("error_without_{}", feature.replace('-', "_"));
    let message = format!("`{argument}` needs skua's feature `{feature}`; add it in Cargo.toml");
    quote!(const _: &::core::primitive::str = #skua::__macros::#check!(#message);)
}

fn optional(value: Option<impl ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}
